//! The names that UPPAAL declares in every model.

use crate::arithmetic::Range;
use crate::symbols::{Home, Place, Qualifiers, Symbol, Symbols, Type};
use std::sync::LazyLock;

/// Each gives a type and its limits: `int8_t`, `INT8_MIN` and `INT8_MAX`.
const INTEGER_TYPES: [(&str, Range); 5] = [
    ("int8", Range::new(i8::MIN as i64, i8::MAX as i64)),
    ("int16", Range::new(i16::MIN as i64, i16::MAX as i64)),
    ("int32", Range::new(i32::MIN as i64, i32::MAX as i64)),
    ("uint8", Range::new(0, u8::MAX as i64)),
    ("uint16", Range::new(0, u16::MAX as i64)),
];

const DOUBLE_CONSTANTS: &str = "FLT_MIN FLT_MAX DBL_MIN DBL_MAX M_PI M_PI_2 M_PI_4 M_E M_LOG2E \
    M_LOG10E M_LN2 M_LN10 M_1_PI M_2_PI M_2_SQRTPI M_SQRT2 M_SQRT1_2";

const DOUBLE_FUNCTIONS: &str = "fabs fmod fma fmax fmin fdim exp exp2 expm1 ln log log10 log2 \
    log1p pow sqrt cbrt hypot sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh \
    erf erfc tgamma lgamma ceil floor trunc round fint ldexp ilogb logb nextafter copysign \
    signbit fpclassify isfinite isinf isnan isnormal isunordered";

/// The types and the constants.
pub(super) static BUILT_IN: LazyLock<Symbols> = LazyLock::new(|| {
    let mut symbols = Symbols::new();
    for (name, range) in INTEGER_TYPES {
        let ty = Symbol::Type(Type::Int(range), Qualifiers::default());
        symbols.insert(format!("{name}_t"), ty);
        let capitals = name.to_uppercase();
        symbols.insert(format!("{capitals}_MIN"), Symbol::Constant(range.min));
        symbols.insert(format!("{capitals}_MAX"), Symbol::Constant(range.max));
    }
    let mut double = Place::new(Type::Ignored("double".into()), Home::State, 0);
    double.read_only = true;
    for name in DOUBLE_CONSTANTS.split(' ') {
        symbols.insert(name.into(), Symbol::Variable(double.clone()));
    }
    symbols
});

/// Whether this is one of the functions over doubles, which are known only to be refused by name.
pub(super) fn works_on_doubles(name: &str) -> bool {
    name.starts_with("random") || DOUBLE_FUNCTIONS.split(' ').any(|known| known == name)
}
