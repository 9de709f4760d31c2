//! A hash of any serde value, the same in every process.
//!
//! JSON would not do: it writes NaN, infinity, `None` and `Some(None)` alike, refuses most map
//! keys, and follows a `HashMap`'s order.

use serde::de::value::Error;
use serde::ser::{self, Serialize, Serializer};
use sha2::{Digest, Sha256};

type Hash = [u8; 32];

pub(super) fn fingerprint(value: &impl Serialize) -> Result<String, Error> {
    Ok(value.serialize(Hasher)?[..20].iter().map(|byte| format!("{byte:02x}")).collect())
}

fn leaf(kind: &str, bytes: &[u8]) -> Hash {
    Sha256::new().chain_update(kind).chain_update([0]).chain_update(bytes).finalize().into()
}

struct Hasher;

/// A value with others inside it.
struct Node {
    kind: &'static str,
    children: Vec<Hash>,
}

impl Node {
    fn new(kind: &'static str, variant: Option<&str>) -> Self {
        Self { kind, children: variant.iter().map(|name| leaf("str", name.as_bytes())).collect() }
    }

    fn push<T: Serialize + ?Sized>(&mut self, child: &T) -> Result<(), Error> {
        child.serialize(Hasher).map(|hash| self.children.push(hash))
    }

    fn finish(mut self) -> Result<Hash, Error> {
        if self.kind == "map" {
            self.children.as_chunks_mut::<2>().0.sort_unstable();
        }
        Ok(leaf(self.kind, self.children.as_flattened()))
    }
}

/// Numbers hash as their digits, so that `1u8` and `1i64` are one argument.
macro_rules! as_text {
    ($($kind:literal: $($method:ident($type:ty)),+;)+) => {$($(
        fn $method(self, value: $type) -> Result<Hash, Error> {
            Ok(leaf($kind, value.to_string().as_bytes()))
        }
    )+)+};
}

macro_rules! as_node {
    ($($method:ident($($parameter:tt: $type:ty),+) => $kind:literal, $variant:expr;)+) => {$(
        fn $method(self, $($parameter: $type),+) -> Result<Node, Error> {
            Ok(Node::new($kind, $variant))
        }
    )+};
}

impl Serializer for Hasher {
    type Ok = Hash;
    type Error = Error;
    type SerializeSeq = Node;
    type SerializeTuple = Node;
    type SerializeTupleStruct = Node;
    type SerializeTupleVariant = Node;
    type SerializeMap = Node;
    type SerializeStruct = Node;
    type SerializeStructVariant = Node;

    as_text! {
        "bool": serialize_bool(bool);
        "int": serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64);
        "int": serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64);
        "int": serialize_i128(i128), serialize_u128(u128);
        "float": serialize_f32(f32), serialize_f64(f64);
        "str": serialize_char(char), serialize_str(&str);
    }

    as_node! {
        serialize_seq(_: Option<usize>) => "seq", None;
        serialize_tuple(_: usize) => "seq", None;
        serialize_tuple_struct(_: &'static str, _: usize) => "seq", None;
        serialize_map(_: Option<usize>) => "map", None;
        serialize_struct(_: &'static str, _: usize) => "map", None;
        serialize_tuple_variant(_: &'static str, _: u32, name: &'static str, _: usize) => "variant", Some(name);
        serialize_struct_variant(_: &'static str, _: u32, name: &'static str, _: usize) => "variant", Some(name);
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<Hash, Error> {
        Ok(leaf("bytes", bytes))
    }

    fn serialize_none(self) -> Result<Hash, Error> {
        Ok(leaf("none", &[]))
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Hash, Error> {
        Ok(leaf("some", &value.serialize(self)?))
    }

    fn serialize_unit(self) -> Result<Hash, Error> {
        Ok(leaf("unit", &[]))
    }

    fn serialize_unit_struct(self, name: &'static str) -> Result<Hash, Error> {
        Ok(leaf("unit", name.as_bytes()))
    }

    fn serialize_unit_variant(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
    ) -> Result<Hash, Error> {
        Node::new("variant", Some(name)).finish()
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        value: &T,
    ) -> Result<Hash, Error> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        value: &T,
    ) -> Result<Hash, Error> {
        let mut node = Node::new("variant", Some(name));
        node.push(value).and_then(|()| node.finish())
    }
}

macro_rules! collects {
    ($($trait:ident: $($method:ident($($name:ident)?)),+;)+) => {$(
        impl ser::$trait for Node {
            type Ok = Hash;
            type Error = Error;

            $(fn $method<T: Serialize + ?Sized>(
                &mut self,
                $($name: &'static str,)?
                value: &T,
            ) -> Result<(), Error> {
                $(self.push($name)?;)?
                self.push(value)
            })+

            fn end(self) -> Result<Hash, Error> {
                self.finish()
            }
        }
    )+};
}

collects! {
    SerializeSeq: serialize_element();
    SerializeTuple: serialize_element();
    SerializeTupleStruct: serialize_field();
    SerializeTupleVariant: serialize_field();
    SerializeMap: serialize_key(), serialize_value();
    SerializeStruct: serialize_field(name);
    SerializeStructVariant: serialize_field(name);
}
