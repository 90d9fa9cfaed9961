/* Takes an FMU of the "held" rig through many lives, under the sanitizers. Arguments: token, and the
 * references of the command, the initial speed and the lock. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "fmu.c"

int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void *, size_t),
                                              void (*)(const volatile void *));

static long allocations;
static void count_allocation(const volatile void *block, size_t size) { allocations++; }
static void ignore_release(const volatile void *block) {}

#define OK(call) assert((call) == 0)

#ifdef fmi2Version
#define FMI(two, three) two
static void logger(void *environment, const char *name, fmi2Status status, const char *kind, const char *text,
                   ...) {}
static const fmi2CallbackFunctions CALLBACKS = {logger};
#else
#define FMI(two, three) three
static void logger(void *environment, fmi3Status status, const char *kind, const char *text) {}
#endif

static int set(void *it, unsigned reference, double value) {
    return FMI(fmi2SetReal(it, &reference, 1, &value), fmi3SetFloat64(it, &reference, 1, &value, 1));
}

static double get(void *it, unsigned reference) {
    double value;
    OK(FMI(fmi2GetReal(it, &reference, 1, &value), fmi3GetFloat64(it, &reference, 1, &value, 1)));
    return value;
}

/* Euler's method, with an event after each step. */
static void integrate(void *it, double time, double length) {
    double states[N_STATES], rates[N_STATES], indicators[N_INDICATORS];
    OK(FMI(fmi2EnterContinuousTimeMode, fmi3EnterContinuousTimeMode)(it));
    OK(FMI(fmi2GetContinuousStates, fmi3GetContinuousStates)(it, states, N_STATES));
    OK(FMI(fmi2GetDerivatives, fmi3GetContinuousStateDerivatives)(it, rates, N_STATES));
    for (int i = 0; i < N_STATES; i++) states[i] += length * rates[i];
    OK(FMI(fmi2SetTime, fmi3SetTime)(it, time + length));
    OK(FMI(fmi2SetContinuousStates, fmi3SetContinuousStates)(it, states, N_STATES));
    OK(FMI(fmi2GetEventIndicators, fmi3GetEventIndicators)(it, indicators, N_INDICATORS));
    OK(FMI(fmi2EnterEventMode, fmi3EnterEventMode)(it));
    OK(FMI(fmi2NewDiscreteStates(it, NULL),
           fmi3UpdateDiscreteStates(it, NULL, NULL, NULL, NULL, NULL, NULL)));
}

static void copy_through_bytes(void *it) {
    void *saved = NULL, *copy = NULL;
    size_t size;
    OK(FMI(fmi2GetFMUstate, fmi3GetFMUState)(it, &saved));
    OK(FMI(fmi2GetFMUstate, fmi3GetFMUState)(it, &saved));
    OK(FMI(fmi2SerializedFMUstateSize, fmi3SerializedFMUStateSize)(it, saved, &size));
    void *bytes = malloc(size), *few = calloc(1, 9);
    assert(FMI(fmi2SerializeFMUstate, fmi3SerializeFMUState)(it, saved, few, 9) != 0);
    assert(FMI(fmi2DeSerializeFMUstate, fmi3DeserializeFMUState)(it, few, 9, &copy) != 0);
    OK(FMI(fmi2SerializeFMUstate, fmi3SerializeFMUState)(it, saved, bytes, size));
    OK(FMI(fmi2DeSerializeFMUstate, fmi3DeserializeFMUState)(it, bytes, size, &copy));
    OK(FMI(fmi2SetFMUstate, fmi3SetFMUState)(it, copy));
    OK(FMI(fmi2FreeFMUstate, fmi3FreeFMUState)(it, &saved));
    OK(FMI(fmi2FreeFMUstate, fmi3FreeFMUState)(it, &copy));
    free(bytes);
    free(few);
}

static void live(int steps_itself, const char *token, unsigned command, unsigned speed, unsigned locked) {
    const long before = allocations;
    void *it = FMI(fmi2Instantiate("life", steps_itself ? fmi2CoSimulation : fmi2ModelExchange, token, NULL,
                                   &CALLBACKS, 0, 0),
                   steps_itself ? fmi3InstantiateCoSimulation("life", token, NULL, 0, 0, 0, 0, NULL, 0, NULL,
                                                              logger, NULL)
                                : fmi3InstantiateModelExchange("life", token, NULL, 0, 0, NULL, logger));
    assert(it && allocations == before + 1);
    OK(set(it, speed, 1));
    OK(FMI(fmi2EnterInitializationMode(it), fmi3EnterInitializationMode(it, 0, 0, 0, 0, 0)));
    OK(FMI(fmi2ExitInitializationMode, fmi3ExitInitializationMode)(it));
    assert(get(it, locked) == 0);
    for (int step = 0; step < 6; step++) {
        const double time = step / 120.0, length = 1 / 120.0, seed = 1;
        double change;
        OK(set(it, command, step ? 0.9 : 1));
        assert(set(it, command, NAN) != 0 && set(it, -1, 0) != 0);
        if (steps_itself)
            OK(FMI(fmi2DoStep(it, time, length, 1), fmi3DoStep(it, time, length, 1, NULL, NULL, NULL, NULL)));
        else integrate(it, time, length);
        OK(FMI(fmi2GetDirectionalDerivative(it, &locked, 1, &command, 1, &seed, &change),
               fmi3GetDirectionalDerivative(it, &locked, 1, &command, 1, &seed, 1, &change, 1)));
    }
    assert(steps_itself ? get(it, locked) == 1 : isfinite(get(it, locked)));
    assert(allocations == before + 1);
    copy_through_bytes(it);
    OK(FMI(fmi2Terminate, fmi3Terminate)(it));
    OK(FMI(fmi2Reset, fmi3Reset)(it));
    FMI(fmi2FreeInstance, fmi3FreeInstance)(it);
}

int main(int count, char **arguments) {
    __sanitizer_install_malloc_and_free_hooks(count_allocation, ignore_release);
    for (int life = 0; life < 2000; life++)
        live(life % 2, arguments[1], atoi(arguments[2]), atoi(arguments[3]), atoi(arguments[4]));
    puts("clean");
    return 0;
}
