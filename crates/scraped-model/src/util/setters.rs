//! Builder methods as a table.

/// Defines public builder methods, each from the statement that it runs on `self`.
macro_rules! setters {
    ($self:ident: $($(#[$doc:meta])* fn $name:ident($($value:ident: $type:ty),*) $body:block)*) => {$(
        $(#[$doc])*
        pub fn $name(mut $self, $($value: $type),*) -> Self {
            $body;
            $self
        }
    )*};
}

pub(crate) use setters;
