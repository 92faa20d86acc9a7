// The tape's operations on single values.
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <type_traits>
typedef int8_t i8; typedef int16_t i16; typedef int32_t i32; typedef int64_t i64; typedef float f32; typedef double f64;
typedef uint8_t u8; typedef uint16_t u16; typedef uint32_t u32; typedef uint64_t u64;
typedef u8 flag;
template <class T> T quotient(T a, T b) {
    if constexpr (std::is_floating_point_v<T>) return a / b;
    else return b == 0 ? 0 : std::is_signed_v<T> && b == T(-1) ? T(-a) : T(a / b);
}
template <class T> T leftover(T a, T b) {
    if constexpr (std::is_floating_point_v<T>) return std::fmod(a, b);
    else return b == 0 || (std::is_signed_v<T> && b == T(-1)) ? 0 : a % b;
}
// Without an instruction for it, nobody would pay for the exact result.
template <class T> T multiply_add(T a, T b, T c) {
#ifdef __FMA__
    return std::fma(a, b, c);
#else
    return a * b + c;
#endif
}
template <class T> T left(T a, T n) { return u64(n) < 8 * sizeof a ? T(u64(a) << n) : 0; }
template <class T> T right(T a, T n) { return u64(n) < 8 * sizeof a ? a >> n : a < 0 ? -1 : 0; }
template <class T> T magnitude(T a) { if constexpr (std::is_signed_v<T>) return std::abs(a); else return a; }
template <class T, class F> T convert(F x) {
    using Limits = std::numeric_limits<T>;
    if constexpr (std::is_floating_point_v<F> && std::is_integral_v<T>)
        return x >= F(Limits::max()) ? Limits::max() : x <= F(Limits::min()) ? Limits::min() : x == x ? T(x) : 0;
    else return x;
}
