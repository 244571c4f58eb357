//! A distinct type for each kind of index, so that the compiler rejects a state where a block belongs.

/// A position in a table.
pub trait Id: Copy + Default + Ord {
    fn at(index: usize) -> Self;
    fn index(self) -> usize;
}

impl Id for usize {
    #[inline]
    fn at(index: usize) -> Self {
        index
    }

    #[inline]
    fn index(self) -> usize {
        self
    }
}

impl Id for u32 {
    #[inline]
    fn at(index: usize) -> Self {
        index as Self
    }

    #[inline]
    fn index(self) -> usize {
        self as usize
    }
}

/// Declares a 32-bit index that slices and vectors accept. The size limits keep all tables below 2^32 entries.
#[macro_export]
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        #[allow(dead_code, reason = "not every kind of index needs every method")]
        impl $name {
            /// Stands for no index at all.
            pub const NONE: Self = Self(u32::MAX);

            #[inline]
            pub const fn at(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }

            /// The indices of a table of this length.
            #[inline]
            pub fn below(count: usize) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
                (0..count as u32).map(Self)
            }
        }

        impl $crate::Id for $name {
            #[inline]
            fn at(index: usize) -> Self {
                Self::at(index)
            }

            #[inline]
            fn index(self) -> usize {
                self.index()
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(out)
            }
        }

        $crate::index_type!(@into [T], $name);
        $crate::index_type!(@into Vec<T>, $name);
    };
    (@into $table:ty, $name:ident) => {
        impl<T> std::ops::Index<$name> for $table {
            type Output = T;

            #[inline]
            fn index(&self, id: $name) -> &T {
                &self[id.0 as usize]
            }
        }

        impl<T> std::ops::IndexMut<$name> for $table {
            #[inline]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.0 as usize]
            }
        }
    };
}

index_type!(
    /// A state of one model or automaton.
    StateId
);
index_type!(
    /// An action of one model or automaton.
    ActionId
);
