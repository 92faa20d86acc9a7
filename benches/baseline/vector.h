// The tape's operations on LANES values at a time. A flag is a mask as wide as MASK, and BYTES is a register's size.
#include <cstring>

#include "scalar.h"
#define INLINE static inline __attribute__((always_inline))
template <class T, int N> struct Vector { typedef T type __attribute__((vector_size(N * sizeof(T)))); };
template <class T, int N = LANES> using V = typename Vector<T, N>::type;
template <class X> using Lane = std::remove_cvref_t<decltype(X{}[0])>;
template <class X> using MaskOf = decltype(X{} < X{});
typedef V<MASK> Flags;
template <class T, class X> INLINE V<T> as(X x) { return __builtin_convertvector(x, V<T>); }
template <class T> INLINE V<T> all(T x) { return x - V<T>{}; }
template <class T> INLINE V<T> load(const T *at) { V<T> x; memcpy(&x, at, sizeof x); return x; }
template <class X> INLINE void store(void *at, X x) { memcpy(at, &x, sizeof x); }
INLINE bool any(Flags f) { Flags none = {}; return memcmp(&f, &none, sizeof f) != 0; }
// gcc splits arithmetic on more than a register, but would compare lane by lane.
template <class X, class F> INLINE MaskOf<X> test(X a, X b, F holds) {
    if constexpr (sizeof(X) <= BYTES) return holds(a, b);
    else {
        typedef V<Lane<X>, BYTES / sizeof(Lane<X>)> Part;
        union { X whole; MaskOf<X> mask; Part part[sizeof(X) / BYTES]; } x = {a}, y = {b};
        for (size_t i = 0; i < sizeof(X) / BYTES; i++) x.part[i] = (Part)holds(x.part[i], y.part[i]);
        return x.mask;
    }
}
#define TEST(a, op, b) test(a, b, [](auto x, auto y) { return x op y; })
template <class M, class X> INLINE X pick(M flags, X a, X b) {
    auto mask = __builtin_convertvector(flags, MaskOf<X>);
    return (X)((mask & (MaskOf<X>)a) | (~mask & (MaskOf<X>)b));
}
template <class X> INLINE X divided(X a, X b) {
    typedef std::conditional_t<sizeof(Lane<X>) <= 2, f32, f64> Real;
    if constexpr (std::is_floating_point_v<Lane<X>>) return a / b;
    else return pick(TEST(b, ==, X{}), X{}, as<Lane<X>>(as<i32>(as<Real>(as<i32>(a)) / as<Real>(as<i32>(b)))));
}
template <class T, class X> INLINE V<T> converted(X x) {
    if constexpr (std::is_floating_point_v<Lane<X>> && std::is_integral_v<T>) {
        X low = all<Lane<X>>(std::numeric_limits<T>::min()), high = all<Lane<X>>(std::numeric_limits<T>::max());
        x = pick(TEST(low, <, x), pick(TEST(x, <, high), x, high), pick(TEST(x, ==, x), low, X{}));
    }
    return as<T>(x);
}
// Applies a function lane by lane. gcc makes vector code of it where there is an instruction.
template <class F, class X, class... More> INLINE X each(F function, X x, More... more) {
    X y;
    for (int i = 0; i < LANES; i++) y[i] = function(x[i], more[i]...);
    return y;
}
#define EACH(function, ...) each([](auto... x) { return function(x...); }, __VA_ARGS__)
