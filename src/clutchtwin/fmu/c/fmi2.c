/* FMI 2 in terms of the core. */
#include <stdio.h>

#include "fmi2Functions.h"

#include "core.h"
#include "contents.c"

#if defined __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

#define STATUS(call) ((fmi2Status)(call))

/* To an FMI 2 logger, % begins a format and # a reference, unless it is doubled. */
static void log_message(const Host *host, Status status, const char *category, const char *message) {
    char escaped[2 * LONGEST_MESSAGE], *end = escaped;
    for (; *message; message++) {
        if (*message == '%' || *message == '#') *end++ = *message;
        *end++ = *message;
    }
    *end = '\0';
    ((fmi2CallbackLogger)host->logger)(host->environment, host->name, STATUS(status), category, escaped);
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean debug) {
    Host host = {.kind = type == fmi2ModelExchange ? MODEL_EXCHANGE : CO_SIMULATION, .log = log_message};
    host.logs_warnings = debug;
    if (callbacks) {
        host.logger = (void (*)(void))callbacks->logger;
        host.environment = callbacks->componentEnvironment;
    }
    snprintf(host.name, sizeof host.name, "%s", name ? name : "");
    return core_new(&CONTENTS, &host, guid);
}

void fmi2FreeInstance(fmi2Component it) { core_free(it); }

fmi2Status fmi2SetDebugLogging(fmi2Component it, fmi2Boolean on, size_t count,
                               const fmi2String categories[]) {
    return STATUS(core_set_logging(it, on, count, categories));
}

fmi2Status fmi2SetupExperiment(fmi2Component it, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
    return STATUS(core_set_up(it, has_tolerance ? tolerance : 0, start));
}

fmi2Status fmi2EnterInitializationMode(fmi2Component it) { return STATUS(core_enter_initialisation(it)); }
fmi2Status fmi2ExitInitializationMode(fmi2Component it) { return STATUS(core_exit_initialisation(it)); }
fmi2Status fmi2Terminate(fmi2Component it) { return STATUS(core_terminate(it)); }
fmi2Status fmi2Reset(fmi2Component it) { return STATUS(core_reset(it)); }

/* Variables */

fmi2Status fmi2GetReal(fmi2Component it, const fmi2ValueReference references[], size_t count,
                       fmi2Real values[]) {
    return STATUS(core_get(it, references, count, values));
}

fmi2Status fmi2SetReal(fmi2Component it, const fmi2ValueReference references[], size_t count,
                       const fmi2Real values[]) {
    return STATUS(core_set(it, references, count, values));
}

#define NO_SUCH_VARIABLES(function, Value)                                                     \
    fmi2Status function(fmi2Component it, const fmi2ValueReference references[], size_t count, \
                        Value values[]) {                                                      \
        return STATUS(core_access_none(it, count));                                            \
    }

NO_SUCH_VARIABLES(fmi2GetInteger, fmi2Integer)
NO_SUCH_VARIABLES(fmi2GetBoolean, fmi2Boolean)
NO_SUCH_VARIABLES(fmi2GetString, fmi2String)
NO_SUCH_VARIABLES(fmi2SetInteger, const fmi2Integer)
NO_SUCH_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
NO_SUCH_VARIABLES(fmi2SetString, const fmi2String)

fmi2Status fmi2GetDirectionalDerivative(fmi2Component it, const fmi2ValueReference unknowns[],
                                        size_t unknown_count, const fmi2ValueReference knowns[],
                                        size_t known_count, const fmi2Real seeds[], fmi2Real changes[]) {
    return STATUS(core_differentiate(it, unknowns, unknown_count, knowns, known_count, seeds, changes));
}

/* Saved states */

fmi2Status fmi2GetFMUstate(fmi2Component it, fmi2FMUstate *saved) { return STATUS(core_save(it, saved)); }
fmi2Status fmi2SetFMUstate(fmi2Component it, fmi2FMUstate saved) { return STATUS(core_restore(it, saved)); }
fmi2Status fmi2FreeFMUstate(fmi2Component it, fmi2FMUstate *saved) { return STATUS(core_discard(it, saved)); }

fmi2Status fmi2SerializedFMUstateSize(fmi2Component it, fmi2FMUstate saved, size_t *size) {
    return STATUS(core_serialised_size(it, size));
}

fmi2Status fmi2SerializeFMUstate(fmi2Component it, fmi2FMUstate saved, fmi2Byte bytes[], size_t size) {
    return STATUS(core_serialise(it, saved, bytes, size));
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component it, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *saved) {
    return STATUS(core_deserialise(it, bytes, size, saved));
}

/* Model Exchange */

fmi2Status fmi2EnterEventMode(fmi2Component it) { return STATUS(core_enter_event(it)); }

fmi2Status fmi2NewDiscreteStates(fmi2Component it, fmi2EventInfo *info) {
    EventResult event = {0};
    const Status status = core_handle_event(it, &event);
    if (info)
        *info = (fmi2EventInfo){.terminateSimulation = core_has_ended(it),
                                .nominalsOfContinuousStatesChanged = event.nominals_changed,
                                .valuesOfContinuousStatesChanged = event.states_changed,
                                .nextEventTimeDefined = event.has_deadline,
                                .nextEventTime = event.deadline};
    return STATUS(status);
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component it) {
    return STATUS(core_leave_event(it, MODEL_EXCHANGE));
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component it, fmi2Boolean is_final, fmi2Boolean *enter_event_mode,
                                       fmi2Boolean *terminate) {
    int event_due = 0;
    const Status status = core_complete_step(it, &event_due);
    if (enter_event_mode) *enter_event_mode = event_due;
    if (terminate) *terminate = core_has_ended(it);
    return STATUS(status);
}

fmi2Status fmi2SetTime(fmi2Component it, fmi2Real time) { return STATUS(core_set_time(it, time)); }

fmi2Status fmi2SetContinuousStates(fmi2Component it, const fmi2Real states[], size_t count) {
    return STATUS(core_set_states(it, states, count));
}

fmi2Status fmi2GetContinuousStates(fmi2Component it, fmi2Real states[], size_t count) {
    return STATUS(core_get_all(it, ROLE_STATE, states, count));
}

fmi2Status fmi2GetDerivatives(fmi2Component it, fmi2Real rates[], size_t count) {
    return STATUS(core_get_all(it, ROLE_DERIVATIVE, rates, count));
}

fmi2Status fmi2GetEventIndicators(fmi2Component it, fmi2Real indicators[], size_t count) {
    return STATUS(core_get_all(it, ROLE_INDICATOR, indicators, count));
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component it, fmi2Real nominals[], size_t count) {
    return STATUS(core_get_nominals(it, nominals, count));
}

/* Co-Simulation */

fmi2Status fmi2SetRealInputDerivatives(fmi2Component it, const fmi2ValueReference references[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real values[]) {
    if (!it || (count && !(references && orders && values)))
        return STATUS(core_refuse(it, "An argument is a null pointer."));
    for (size_t i = 0; i < count; i++) {
        /* An input is a straight line within a step, so higher derivatives are left unused. */
        if (orders[i] < 1) return STATUS(core_refuse(it, "The order of a derivative must be at least 1."));
        const Status status = core_set_slopes(it, &references[i], orders[i] == 1, &values[i]);
        if (status != CORE_OK) return STATUS(status);
    }
    return fmi2OK;
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component it, const fmi2ValueReference references[], size_t count,
                                        const fmi2Integer orders[], fmi2Real values[]) {
    return STATUS(core_refuse(it, "This FMU gives no derivatives of outputs."));
}

fmi2Status fmi2DoStep(fmi2Component it, fmi2Real time, fmi2Real length, fmi2Boolean is_final) {
    StepResult step = {0};
    const Status status = core_step(it, time, length, &step);
    return status == CORE_OK && core_has_ended(it) ? fmi2Discard : STATUS(status);
}

fmi2Status fmi2CancelStep(fmi2Component it) { return STATUS(core_refuse(it, "No step is ever pending.")); }

/* No step is ever pending, and "discard" is how a status is said to be unavailable. */
#define NO_STATUS(function, Value)                                                   \
    fmi2Status function(fmi2Component it, const fmi2StatusKind kind, Value *value) { \
        return it ? fmi2Discard : fmi2Error;                                         \
    }

NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetStringStatus, fmi2String)

fmi2Status fmi2GetRealStatus(fmi2Component it, const fmi2StatusKind kind, fmi2Real *value) {
    if (it && kind != fmi2LastSuccessfulTime) return fmi2Discard;
    return STATUS(core_get_time(it, value));
}

fmi2Status fmi2GetBooleanStatus(fmi2Component it, const fmi2StatusKind kind, fmi2Boolean *value) {
    if (!it || !value) return fmi2Error;
    if (kind != fmi2Terminated) return fmi2Discard;
    *value = core_has_ended(it);
    return fmi2OK;
}
