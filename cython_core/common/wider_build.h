/* Makes a build for wider vectors raise ImportError on a CPU that cannot run it.
 *
 * Tools that document or list a package import all its modules. Even a module's set-up has wide
 * instructions, and an illegal one kills the process. So the check must come before any line of
 * Cython, in the entry point, which does nothing else but call PyModuleDef_Init.
 */
#ifndef SINTERKIT_WIDER_BUILD_H
#define SINTERKIT_WIDER_BUILD_H

#include "common/instruction_sets.h"

static inline PyObject *sinterkit_define_if_runnable(PyModuleDef *module) {
#if defined(__AVX512BW__)
    int is_runnable = sinterkit_has_avx512();
#else
    int is_runnable = sinterkit_has_avx2();
#endif
    if (is_runnable) return PyModuleDef_Init(module);
    return PyErr_Format(
        PyExc_ImportError,
        "This CPU lacks the instructions of %s. Use sinterkit.Cascade, which picks a build that runs.",
        module->m_name);
}

#define PyModuleDef_Init sinterkit_define_if_runnable

#endif
