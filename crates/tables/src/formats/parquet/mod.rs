//! Users' Parquet files. polars decodes each column as it is stored, and [`meaning`] types it.

mod arrow_schema;
mod footer;
mod meaning;
mod pages;

use std::io::Cursor;

use polars_arrow::array::{
    Array, BinaryViewArray, BooleanArray, FixedSizeBinaryArray, PrimitiveArray,
};
use polars_arrow::datatypes::{ArrowDataType, Field, TimeUnit};
use polars_buffer::Buffer;
use polars_parquet::parquet::metadata::FileMetadata;
use polars_parquet::parquet::read::{BasicDecompressor, get_page_iterator};
use polars_parquet::parquet::schema::Repetition;
use polars_parquet::parquet::schema::types::{
    GroupConvertedType, GroupLogicalType, ParquetType, PhysicalType, PrimitiveType,
};
use polars_parquet::read::column_iter_to_arrays;
use polars_utils::float16::pf16;

use self::meaning::Meaning;
use super::guard::without_panic;
use super::records::{Fault, MOST_UNPACKED_BYTES, Records, check_row_count, check_size};
use super::values;
use crate::cell::Cell;

/// The array type that holds a column's values as they are stored.
fn storage(column: &PrimitiveType, meaning: Meaning) -> ArrowDataType {
    match column.physical_type {
        PhysicalType::Boolean => ArrowDataType::Boolean,
        PhysicalType::Int32 => ArrowDataType::Int32,
        PhysicalType::Int64 => ArrowDataType::Int64,
        PhysicalType::Int96 => ArrowDataType::Timestamp(TimeUnit::Millisecond, None),
        PhysicalType::Float => ArrowDataType::Float32,
        PhysicalType::Double => ArrowDataType::Float64,
        PhysicalType::ByteArray => ArrowDataType::BinaryView,
        PhysicalType::FixedLenByteArray(2) if meaning == Meaning::Float16 => ArrowDataType::Float16,
        PhysicalType::FixedLenByteArray(width) => ArrowDataType::FixedSizeBinary(width),
    }
}

fn append<T>(
    cells: &mut Vec<Cell>,
    values: impl Iterator<Item = Option<T>>,
    cell: impl Fn(T) -> Cell,
) {
    cells.extend(values.map(|value| value.map_or(Cell::Missing, &cell)));
}

fn append_array(cells: &mut Vec<Cell>, array: &dyn Array, meaning: Meaning) {
    let array = array.as_any();
    if let Some(array) = array.downcast_ref::<BooleanArray>() {
        append(cells, array.iter(), values::boolean);
    } else if let Some(array) = array.downcast_ref::<PrimitiveArray<i32>>() {
        append(cells, array.iter(), |&value| meaning.of_int32(value));
    } else if let Some(array) = array.downcast_ref::<PrimitiveArray<i64>>() {
        append(cells, array.iter(), |&value| meaning.of_int64(value));
    } else if let Some(array) = array.downcast_ref::<PrimitiveArray<pf16>>() {
        append(cells, array.iter(), |&value| Cell::number(value.into()));
    } else if let Some(array) = array.downcast_ref::<PrimitiveArray<f32>>() {
        append(cells, array.iter(), |&value| values::single(value));
    } else if let Some(array) = array.downcast_ref::<PrimitiveArray<f64>>() {
        append(cells, array.iter(), |&value| Cell::number(value));
    } else if let Some(array) = array.downcast_ref::<BinaryViewArray>() {
        append(cells, array.iter(), |bytes| meaning.of_bytes(bytes));
    } else if let Some(array) = array.downcast_ref::<FixedSizeBinaryArray>() {
        append(cells, array.iter(), |bytes| meaning.of_bytes(bytes));
    }
}

struct File {
    bytes: Buffer<u8>,
    footer: FileMetadata,
    /// What the pages read so far have unpacked to.
    unpacked_bytes: u64,
}

impl File {
    /// Reads the column that is the schema's `leaf`-th, through all row groups.
    fn column(
        &mut self,
        leaf: usize,
        column: &PrimitiveType,
        meaning: Meaning,
    ) -> Result<Vec<Cell>, Fault> {
        let mut cells = Vec::new();
        for group in &self.footer.row_groups {
            if group.num_rows() == 0 {
                continue;
            }
            let chunk = group
                .parquet_columns()
                .get(leaf)
                .ok_or_else(Fault::ends_early)?;
            self.unpacked_bytes += pages::check_pages(&self.bytes, chunk, group.num_rows())?;
            if self.unpacked_bytes > MOST_UNPACKED_BYTES {
                return Err(Fault::too_large_unpacked());
            }
            let reader = Cursor::new(self.bytes.clone());
            let pages = get_page_iterator(chunk, reader, Vec::new(), usize::MAX)?;
            let pages = BasicDecompressor::new(pages, Vec::new());
            let name = column.field_info.name.clone();
            let field = Field::new(name, storage(column, meaning), true);
            let (arrays, _) = column_iter_to_arrays(vec![pages], vec![column], field, None)?;
            for array in arrays {
                append_array(&mut cells, array.as_ref(), meaning);
            }
        }
        Ok(cells)
    }
}

/// How many stored columns a field has.
fn leaves(field: &ParquetType) -> usize {
    match field {
        ParquetType::PrimitiveType(_) => 1,
        ParquetType::GroupType { fields, .. } => fields.iter().map(leaves).sum(),
    }
}

fn nested_type_name(field: &ParquetType) -> &'static str {
    match field {
        ParquetType::PrimitiveType(_) => "list",
        ParquetType::GroupType {
            logical_type,
            converted_type,
            ..
        } => match (logical_type, converted_type) {
            (Some(GroupLogicalType::List), _) | (_, Some(GroupConvertedType::List)) => "list",
            (None, None) => "struct",
            _ => "map",
        },
    }
}

/// A column that cannot be decoded stops the read only if it is `wanted`.
pub(super) fn read(bytes: Vec<u8>, wanted: &[&str]) -> Result<Records, Fault> {
    let footer = footer::read(&bytes)?;
    let fields = footer.schema().fields().to_vec();
    let mut rows: usize = 0;
    for group in &footer.row_groups {
        rows = rows.saturating_add(group.num_rows());
    }
    check_size(rows, fields.len())?;
    let arrow_types = arrow_schema::types(&footer)?;
    let mut file = File {
        bytes: bytes.into(),
        footer,
        unpacked_bytes: 0,
    };

    let mut records = Records::default();
    let mut leaf = 0;
    for field in &fields {
        let name = field.name();
        let mut cells = match field {
            ParquetType::PrimitiveType(column)
                if column.field_info.repetition != Repetition::Repeated =>
            {
                let meaning = Meaning::of(column, arrow_types.meanings.get(name).copied());
                let decoded = without_panic(|| {
                    let cells = file.column(leaf, column, meaning)?;
                    check_row_count(cells.len(), rows)?;
                    Ok(cells)
                });
                let is_wanted = wanted.iter().any(|it| it.eq_ignore_ascii_case(name));
                match decoded.unwrap_or_else(|| Err(Fault::damaged("it cannot be decoded"))) {
                    Err(Fault::Damaged(detail)) if is_wanted => {
                        return Err(Fault::damaged(format!("column `{name}`: {detail}")));
                    }
                    Err(Fault::Damaged(_)) => vec![values::unread_type("undecodable data"); rows],
                    decoded => decoded?,
                }
            }
            nested => vec![values::unread_type(nested_type_name(nested)); rows],
        };
        if arrow_types.factors.contains(name) {
            values::keep_as_categories(&mut cells);
        }
        records.push(name, cells);
        leaf += leaves(field);
    }
    Ok(records)
}
