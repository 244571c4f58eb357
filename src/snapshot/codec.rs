//! Plain values as bytes, and macros that extend this to structs and enums.

use std::sync::Arc;

use jani_reduce_model::{Error, Rational, Result};

/// The bytes that are still to be read.
pub struct Reader<'a>(pub &'a [u8]);

pub fn damaged() -> Error {
    Error::input("the saved result is damaged").hint("reduce the model again")
}

pub trait Codec: Sized {
    fn put(&self, out: &mut Vec<u8>);
    fn take(reader: &mut Reader) -> Result<Self>;
}

impl Codec for u8 {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(*self);
    }

    fn take(reader: &mut Reader) -> Result<Self> {
        reader.0.split_off_first().copied().ok_or_else(damaged)
    }
}

/// Seven bits to a byte, lowest first. The top bit says that more follow.
impl Codec for usize {
    fn put(&self, out: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 0x80 {
            out.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.push(rest as u8);
    }

    fn take(reader: &mut Reader) -> Result<Self> {
        let mut value = 0;
        for shift in (0..usize::BITS).step_by(7) {
            let byte = u8::take(reader)?;
            value |= usize::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(damaged())
    }
}

impl Codec for u32 {
    fn put(&self, out: &mut Vec<u8>) {
        (*self as usize).put(out);
    }

    fn take(reader: &mut Reader) -> Result<Self> {
        usize::take(reader)?.try_into().map_err(|_| damaged())
    }
}

impl Codec for bool {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(u8::from(*self));
    }

    fn take(reader: &mut Reader) -> Result<Self> {
        Ok(u8::take(reader)? != 0)
    }
}

impl Codec for String {
    fn put(&self, out: &mut Vec<u8>) {
        self.as_bytes().to_vec().put(out);
    }

    fn take(reader: &mut Reader) -> Result<Self> {
        Self::from_utf8(Vec::take(reader)?).map_err(|_| damaged())
    }
}

impl Codec for Rational {
    fn put(&self, out: &mut Vec<u8>) {
        // With room for the sign.
        let bytes_per_part = self.bits() as usize / 8 + 2;
        self.to_le_bytes(bytes_per_part).put(out);
    }

    fn take(reader: &mut Reader) -> Result<Self> {
        Self::from_le_bytes(&Vec::take(reader)?).ok_or_else(damaged)
    }
}

impl<T: Codec> Codec for Vec<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        for item in self {
            item.put(out);
        }
    }

    fn take(reader: &mut Reader) -> Result<Self> {
        (0..usize::take(reader)?).map(|_| T::take(reader)).collect()
    }
}

impl<T: Codec> Codec for Option<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.is_some().put(out);
        if let Some(value) = self {
            value.put(out);
        }
    }

    fn take(reader: &mut Reader) -> Result<Self> {
        if bool::take(reader)? { T::take(reader).map(Some) } else { Ok(None) }
    }
}

impl<T: Codec> Codec for Box<T> {
    fn put(&self, out: &mut Vec<u8>) {
        T::put(self, out);
    }

    fn take(reader: &mut Reader) -> Result<Self> {
        T::take(reader).map(Self::new)
    }
}

impl<T: Codec> Codec for Arc<T> {
    fn put(&self, out: &mut Vec<u8>) {
        T::put(self, out);
    }

    fn take(reader: &mut Reader) -> Result<Self> {
        T::take(reader).map(Self::new)
    }
}

impl<A: Codec, B: Codec> Codec for (A, B) {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
        self.1.put(out);
    }

    fn take(reader: &mut Reader) -> Result<Self> {
        Ok((A::take(reader)?, B::take(reader)?))
    }
}

/// Codes a struct as its fields. Those after `without` come back empty. A field that is not listed fails to compile.
macro_rules! record {
    ($name:ty { $($field:tt),* } $(without $($skipped:ident),*)?) => {
        impl Codec for $name {
            fn put(&self, out: &mut Vec<u8>) {
                $(self.$field.put(out);)*
            }

            fn take(reader: &mut Reader) -> Result<Self> {
                Ok(Self { $($field: Codec::take(reader)?,)* $($($skipped: Default::default(),)*)? })
            }
        }
    };
}

/// Codes an enum as a variant's name and its fields. A variant that is not listed fails to compile.
macro_rules! variants {
    ($name:ty: $($variant:ident $(($($item:ident),*))? $({ $($field:ident),* })?),* $(,)?) => {
        impl Codec for $name {
            fn put(&self, out: &mut Vec<u8>) {
                match self {
                    $(Self::$variant $(($($item),*))? $({ $($field),* })? => {
                        stringify!($variant).to_owned().put(out);
                        $($($item.put(out);)*)?
                        $($($field.put(out);)*)?
                    })*
                }
            }

            fn take(reader: &mut Reader) -> Result<Self> {
                match String::take(reader)?.as_str() {
                    $(stringify!($variant) => {
                        $($(let $item = Codec::take(reader)?;)*)?
                        $($(let $field = Codec::take(reader)?;)*)?
                        Ok(Self::$variant $(($($item),*))? $({ $($field),* })?)
                    })*
                    _ => Err(damaged()),
                }
            }
        }
    };
}

pub(super) use {record, variants};
