//! The types that Parquet lacks, which pandas, polars and R note in an Arrow schema in the footer.
//!
//! Each field is looked at alone, so that one of an unknown type does not hide another's unit.

use std::collections::{HashMap, HashSet};

use base64::Engine;
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{FieldRef, MessageHeaderRef, MessageRef, TimeUnit, TypeRef};
use polars_parquet::parquet::metadata::FileMetadata;

use super::meaning::Meaning;
use crate::formats::records::Fault;
use crate::formats::values::SECONDS_PER_DAY;

fn meaning(field: FieldRef) -> Result<Option<Meaning>, Fault> {
    for pair in field.custom_metadata()?.into_iter().flatten() {
        if pair?.value()? == Some("pandas.period") {
            return Ok(Some(Meaning::Date));
        }
    }
    Ok(match field.type_() {
        Ok(Some(TypeRef::Duration(duration))) => {
            let ticks_per_second = match duration.unit()? {
                TimeUnit::Second => 1.0,
                TimeUnit::Millisecond => 1e3,
                TimeUnit::Microsecond => 1e6,
                TimeUnit::Nanosecond => 1e9,
            };
            Some(Meaning::Duration {
                ticks_per_day: ticks_per_second * SECONDS_PER_DAY,
            })
        }
        Ok(Some(TypeRef::Date(_) | TypeRef::Time(_) | TypeRef::Timestamp(_))) => {
            Some(Meaning::Date)
        }
        _ => None,
    })
}

/// By the columns' names.
#[derive(Default)]
pub(super) struct Types {
    /// Of dates and durations.
    pub meanings: HashMap<String, Meaning>,
    pub factors: HashSet<String>,
}

pub(super) fn types(footer: &FileMetadata) -> Result<Types, Fault> {
    let mut types = Types::default();
    let mut pairs = footer.key_value_metadata.iter().flatten();
    let pair = pairs.find(|pair| pair.key == "ARROW:schema");
    let Some(encoded) = pair.and_then(|pair| pair.value.as_ref()) else {
        return Ok(types);
    };
    let bytes = base64::engine::general_purpose::STANDARD.decode(encoded)?;
    // The message follows its length, which since Arrow 0.15 follows a marker.
    let message = match &bytes[..] {
        [0xff, 0xff, 0xff, 0xff, _, _, _, _, message @ ..] => message,
        [a, b, c, d, message @ ..]
            if u32::from_le_bytes([*a, *b, *c, *d]) as usize == message.len() =>
        {
            message
        }
        message => message,
    };
    let Some(MessageHeaderRef::Schema(schema)) = MessageRef::read_as_root(message)?.header()?
    else {
        return Err(Fault::damaged("its Arrow schema is none"));
    };
    for field in schema.fields()?.into_iter().flatten() {
        let field = field?;
        let name = field.name()?.unwrap_or_default();
        types
            .meanings
            .extend(meaning(field)?.map(|meaning| (name.to_owned(), meaning)));
        types
            .factors
            .extend(field.dictionary()?.map(|_| name.to_owned()));
    }
    Ok(types)
}
