/* Event mode, and the calls by which an importer's solver moves the model between events. */

/* Hands the run what the importer has set, and fires all transitions that are due. Needs `refresh`. */
static Status settle(Instance *it) {
    State *state = &it->state;
    Run *run = &state->run;
    memcpy(run->parameters, state->parameters, sizeof run->parameters);
    gather_sources(it, run->sources);
    const RunStatus status = run_settle(run, it->tables);
    memcpy(state->sources, run->sources, sizeof run->sources);
    memcpy(state->frozen, run->frozen, sizeof run->frozen);
    state->event_is_due = 0;
    if (status != RUN_OK) return fail(it, status);
    warn_of_risen_flags(it);
    return CORE_OK;
}

CORE_API Status core_enter_event(Instance *it) {
    TRY(expect_phase(it, RUNNING, "enter event mode"));
    if (it->state.kind == CO_SIMULATION && !it->host.uses_event_mode)
        return REFUSE(it, "This instance was made without event mode.");
    it->state.phase = AT_EVENT;
    return CORE_OK;
}

/* The driver counts the events that it finds. This counts those that an importer's solver finds. */
static int chatters(Run *run) {
    run->crowded_events = fabs(run->time - run->last_event) < CROWDED ? run->crowded_events + 1 : 0;
    run->last_event = run->time;
    return run->crowded_events > MOST_CROWDED_EVENTS;
}

/* OpenModelica sets no input during initialisation, and has its first event a moment after the start. */
static Status start_from_late_inputs(Instance *it) {
    State *state = &it->state;
    const double time = state->run.time;
    const int is_late = state->skipped_first_event && !state->has_iterated;
    state->has_iterated = 1;
    if (!is_late || fabs(time - state->start_time) > grace(time)) return CORE_OK;
    TRY(refresh(it));
    TRY(derive_start(it, 1));
    state->run.time = time;
    state->is_fresh = 0;
    return CORE_OK;
}

CORE_API Status core_handle_event(Instance *it, EventResult *result) {
    TRY(expect_phase(it, AT_EVENT | INTEGRATING, "handle an event"));
    State *state = &it->state;
    Run *run = &state->run;
    TRY(start_from_late_inputs(it));
    redraw_lines(state);
    TRY(refresh(it));
    const Run before = *run;
    TRY(settle(it));
    const int switched = memcmp(before.modes, run->modes, sizeof run->modes) != 0;
    if (state->kind == MODEL_EXCHANGE && switched && chatters(run)) return fail(it, RUN_CHATTER);
    result->states_changed = state->was_restarted || memcmp(before.states, run->states, sizeof run->states);
    result->nominals_changed =
        state->was_restarted || memcmp(before.nominal, run->nominal, sizeof run->nominal);
    result->has_deadline = run->deadline < NEVER;
    result->deadline = result->has_deadline ? run->deadline : 0;
    state->was_restarted = 0;
    state->has_begun |= run->time != state->start_time;
    return CORE_OK;
}

CORE_API Status core_leave_event(Instance *it, Interface kind) {
    const int integrates = kind == MODEL_EXCHANGE;
    TRY(expect_kind(it, kind, RUNNING, integrates ? "enter continuous-time mode" : "enter step mode"));
    it->state.phase = integrates ? INTEGRATING : STEPPING;
    return CORE_OK;
}

CORE_API Status core_set_time(Instance *it, double time) {
    TRY(expect_kind(it, MODEL_EXCHANGE, STARTING | RUNNING, "set the time"));
    /* Some importers give the start time this way. */
    if (it->state.phase & STARTING) return core_set_up(it, it->state.run.tolerance, time);
    if (!isfinite(time)) return REFUSE(it, "The time must be a finite number.");
    if (it->state.needs_start) TRY(refresh(it));
    if (time != it->state.run.time) note_new_time(&it->state);
    it->state.run.time = time;
    return CORE_OK;
}

CORE_API Status core_set_states(Instance *it, const double *states, size_t count) {
    TRY(expect_kind(it, MODEL_EXCHANGE, INITIALISING | RUNNING, "set the states"));
    TRY(expect_vector(it, ROLE_STATE, states, count));
    for (size_t i = 0; i < count; i++)
        if (!isfinite(states[i]))
            return REFUSE(it, "states.%s must be a finite number, not %g.", it->contents->state_names[i],
                          states[i]);
    for (size_t i = 0; i < count; i++) it->state.run.states[i] = states[i];
    return CORE_OK;
}

/* Asks for an event only if the importer has missed one, as after an unannounced jump of an input. */
CORE_API Status core_complete_step(Instance *it, int *event_due) {
    TRY(expect_kind(it, MODEL_EXCHANGE, RUNNING, "complete an integrator step"));
    TRY(refresh(it));
    State *state = &it->state;
    Computed room;
    const double *indicators = evaluate(state, ROLE_INDICATOR, &room);
    for (int i = 0; i < N_INDICATORS; i++) *event_due |= indicators[i] <= 0;
    state->skipped_first_event |= !state->has_iterated;
    state->has_begun |= state->run.time != state->start_time;
    return CORE_OK;
}
