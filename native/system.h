// System calls without a C library, so that one small static program runs on glibc and on musl.
#pragma once
#include <asm/unistd.h>
#include <linux/audit.h>
#include <linux/errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Gives the result, or the negated error number.
static inline long system_call(long number, long a, long b, long c, long d, long e, long f) {
#if defined(__x86_64__)
#define OWN_ARCHITECTURE AUDIT_ARCH_X86_64
  register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;
  __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9) : "rcx", "r11", "memory");
  return number;
#elif defined(__aarch64__)
#define OWN_ARCHITECTURE AUDIT_ARCH_AARCH64
  register long x8 __asm__("x8") = number, x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c;
  register long x3 __asm__("x3") = d, x4 __asm__("x4") = e, x5 __asm__("x5") = f;
  __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5) : "memory");
  return x0;
#else
#error "The observer is written for x64 and arm64."
#endif
}

// SYS(close, fd) calls the kernel's close. Arguments that are left out are zero.
#define SYS(name, ...) SYS_WITH_SIX(__NR_##name, __VA_ARGS__, 0, 0, 0, 0, 0, 0)
#define SYS_WITH_SIX(number, a, b, c, d, e, f, ...) \
  system_call(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

#define COUNT(array) (sizeof(array) / sizeof *(array))

static inline _Noreturn void quit(int code) {
  for (;;) SYS(exit_group, code);
}

static inline size_t length_of(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}

// Gives the rest of the text if it starts with the prefix, and else NULL.
static inline const char *after_prefix(const char *text, const char *prefix) {
  while (*prefix)
    if (*text++ != *prefix++) return NULL;
  return text;
}

static inline bool is_text(const char *text, const char *other) {
  const char *rest = after_prefix(text, other);
  return rest && !*rest;
}

// Copies bytes, and gives the place after them.
static inline char *put_bytes(char *to, const void *from, size_t length) {
  for (size_t i = 0; i < length; i++) to[i] = ((const char *)from)[i];
  return to + length;
}

// Copies a text with its final zero, and gives the place of that zero.
static inline char *put_text(char *to, const char *text) { return put_bytes(to, text, length_of(text) + 1) - 1; }

static inline char *put_number(char *to, unsigned number) {
  if (number >= 10) to = put_number(to, number / 10);
  *to++ = (char)('0' + number % 10);
  *to = 0;
  return to;
}
