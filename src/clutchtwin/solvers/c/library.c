/* What Python calls: a whole run, in slices short enough for a progress bar and Ctrl-C. */
#include "driver.c"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

enum { STEPS_PER_SLICE = 400000 / (20 + N_STATES), ROWS_PER_SLICE = 100000, RUN_ENDED = -1 };

/* A moment at which a notice's flag changed. `Trajectory` in Python reads the same layout. */
enum {
    MARK_BEFORE = 1,
    MARK_AFTER = MARK_BEFORE + N_OUTPUTS,
    MARK_FLAGS = MARK_AFTER + N_OUTPUTS,
    MARK_VALUES = MARK_FLAGS + N_NOTICES,
    MARK_SIZE = MARK_VALUES + N_NOTICES
};

typedef struct {
    const double *parameters, *times;
    const double *stops; /* 1 for each notice that ends the run */
    const Table *tables;
    double *outputs, *marks;
    double tolerance;
    long long rows, mark_room;
    long long directions; /* each row and each mark is followed by its derivatives along so many seeds */
    const double *seeds;
    /* Filled in by the run. */
    long long rows_done, marks_done, steps, rejected, events, worst_state, unmet;
    double time;
} Job;

typedef struct {
    Run run;
    double flags[ROOM(N_NOTICES)];
} Workspace;

#ifdef SHADOWED
static size_t shadow_size(long long directions);
static void shadow_seed(Run *run, const Job *job);
static void shadow_enter_event(Run *run);
static void shadow_leave_event(Run *run);
static void shadow_observe(Run *run, double *values, size_t stride);
static void shadow_mark(Run *run, double *mark);
#else
#define shadow_size(directions) sizeof(Workspace)
#define shadow_seed(run, job)
#define shadow_enter_event(run)
#define shadow_leave_event(run)
#define shadow_observe(run, values, stride)
#define shadow_mark(run, mark)
#endif

EXPORT size_t workspace_size(long long directions) { return shadow_size(directions); }

static double *next_mark(const Job *job) { return job->marks + job->marks_done * (1 + job->directions) * MARK_SIZE; }

/* Writes into a row of `stride` values. */
static void observe(Run *run, double *values, size_t stride) {
    run_outputs(run, values);
    for (int i = 0; i < N_OUTPUTS; i++) values[i] += 0.0; /* no minus zeros */
    shadow_observe(run, values, stride);
}

/* Completes the mark that was begun before settling, and keeps it if it tells something. */
static void finish_mark(Workspace *space, Job *job, int always) {
    double *mark = next_mark(job);
    const size_t flag_bytes = N_NOTICES * sizeof(double);
    run_report(&space->run, mark + MARK_FLAGS, mark + MARK_VALUES);
    if (!always && !memcmp(space->flags, mark + MARK_FLAGS, flag_bytes)) return;
    memcpy(space->flags, mark + MARK_FLAGS, flag_bytes);
    mark[0] = space->run.time;
    shadow_mark(&space->run, mark);
    observe(&space->run, mark + MARK_AFTER, MARK_SIZE);
    job->marks_done++;
}

static int has_ended(const Workspace *space, const Job *job) {
    for (int i = 0; i < N_NOTICES; i++)
        if (job->stops[i] && space->flags[i]) return 1;
    return 0;
}

EXPORT int job_start(Workspace *space, Job *job) {
    Run *run = &space->run;
    memcpy(run->parameters, job->parameters, N_PARAMETERS * sizeof(double));
    run->tolerance = job->tolerance;
    job->time = job->times[0];
    job->unmet = run_unmet(run);
    if (job->unmet >= 0) return RUN_OK;
    shadow_seed(run, job);
    RunStatus status = run_start(run, job->tables, job->time);
    observe(run, job->marks + MARK_BEFORE, MARK_SIZE);
    finish_mark(space, job, 1);
    return status;
}

EXPORT int job_continue(Workspace *space, Job *job) {
    Run *run = &space->run;
    const long long last_step = run->steps + 1 + STEPS_PER_SLICE / (1 + job->directions);
    const long long last_row = job->rows_done + ROWS_PER_SLICE;
    int status = RUN_OK;
    while (status == RUN_OK && job->rows_done < job->rows) {
        if (job->marks_done == job->mark_room || job->rows_done == last_row) {
            status = RUN_PAUSED;
            break;
        }
        status = run_advance(run, job->times[job->rows_done], (long)(last_step - run->steps));
        if (status == RUN_OK) {
            observe(run, job->outputs + job->rows_done++ * (1 + job->directions) * N_OUTPUTS, N_OUTPUTS);
        } else if (status == RUN_EVENT) {
            shadow_enter_event(run);
            observe(run, next_mark(job) + MARK_BEFORE, MARK_SIZE);
            status = run_settle(run, job->tables);
            finish_mark(space, job, 0);
            shadow_leave_event(run);
            if (status == RUN_OK && has_ended(space, job)) status = RUN_ENDED;
        }
    }
    job->time = run->time;
    job->steps = run->steps;
    job->rejected = run->rejected;
    job->events = run->events;
    job->worst_state = run->worst_state;
    return status;
}
