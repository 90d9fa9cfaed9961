/* The least importer: host LIBRARY FMI TOKEN INPUT OUTPUT... pulses the input and prints the outputs. */
#include <stdio.h>
#include <stdlib.h>

#include "fmi2FunctionTypes.h"
#include "fmi3FunctionTypes.h"

#ifdef _WIN32
__declspec(dllimport) void *__stdcall LoadLibraryA(const char *path);
__declspec(dllimport) void *__stdcall GetProcAddress(void *library, const char *name);
#define OPEN(path) LoadLibraryA(path)
#define FIND GetProcAddress
#else
#include <dlfcn.h>
#define OPEN(path) dlopen(path, RTLD_NOW)
#define FIND dlsym
#endif

#define FMI(name) ((name##TYPE *)FIND(library, #name))
#define CHECK(status) \
    if (status) return fprintf(stderr, "failed: %s\n", #status), 1

int main(int count, char **arguments) {
    void *library = OPEN(arguments[1]), *it;
    const int is_2 = atoi(arguments[2]) == 2;
    const char *token = arguments[3];
    const unsigned input = atoi(arguments[4]);
    CHECK(!library);
    if (is_2) {
        it = FMI(fmi2Instantiate)("host", fmi2CoSimulation, token, NULL, NULL, 0, 0);
        CHECK(FMI(fmi2EnterInitializationMode)(it) || FMI(fmi2ExitInitializationMode)(it));
    } else {
        it = FMI(fmi3InstantiateCoSimulation)("host", token, NULL, 0, 0, 0, 0, NULL, 0, NULL, NULL, NULL);
        CHECK(FMI(fmi3EnterInitializationMode)(it, 0, 0, 0, 0, 0) || FMI(fmi3ExitInitializationMode)(it));
    }
    for (int step = 0; step < 500; step++) {
        const double time = step / 1000.0, command = step >= 50 && step < 300;
        fmi3Boolean flag;
        double value;
        CHECK(is_2 ? (int)FMI(fmi2SetReal)(it, &input, 1, &command)
                   : (int)FMI(fmi3SetFloat64)(it, &input, 1, &command, 1));
        CHECK(is_2 ? (int)FMI(fmi2DoStep)(it, time, 1e-3, 1)
                   : (int)FMI(fmi3DoStep)(it, time, 1e-3, 1, &flag, &flag, &flag, &value));
        for (int i = 5; i < count; i++) {
            const unsigned output = atoi(arguments[i]);
            CHECK(is_2 ? (int)FMI(fmi2GetReal)(it, &output, 1, &value)
                       : (int)FMI(fmi3GetFloat64)(it, &output, 1, &value, 1));
            printf("%.17g ", value);
        }
        printf("\n");
    }
    return 0;
}
