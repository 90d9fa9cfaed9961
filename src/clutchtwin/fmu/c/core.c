/* The core as one unit, since the driver's functions are static. Each part uses those before it. */
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "driver.c"

#include "core.h"

#include "instance.c"
#include "sampling.c"
#include "access.c"
#include "events.c"
#include "stepping.c"
#include "saving.c"
