// The entry point, which a C library would give.
// The build with sanitizers has a C library, and leaves this file out.
#include "system.h"

int main(int count, char **arguments, char **environment);

// The kernel starts a program with the count of its arguments, the arguments and the environment on the stack.
__attribute__((used)) _Noreturn void start_with_stack(long *stack) {
  char **arguments = (char **)(stack + 1);
  quit(main((int)stack[0], arguments, arguments + stack[0] + 1));
}

#if defined(__x86_64__)
__asm__(".text\n.global _start\n_start: mov %rsp, %rdi\n call start_with_stack");
#else
__asm__(".text\n.global _start\n_start: mov x0, sp\n bl start_with_stack");
#endif
