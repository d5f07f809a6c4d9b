//! One chunk of a checkpoint: its packed columns as they are in memory, checked on the way back in.

use super::layout::{StoredColumn, StoredTable, blank};
use super::{CodecError, Reader, Result, Writer, ensure};
use crate::model::{Column, Type};
use crate::tables::Handle;
use crate::tables::chunk::{Chunk, Packed, ROWS, holds_text};
use crate::tables::numbers::{Numbers, PADDING};

const _: () = assert!(ROWS == 512, "stored checkpoints have chunks of 512 rows");

pub fn write(writer: &mut Writer, chunk: &Chunk) {
    writer.number(chunk.live.len() as u64);
    for numbers in [&chunk.live, &chunk.id_high, &chunk.id_low] {
        write_numbers(writer, numbers);
    }
    for packed in &chunk.columns {
        write_numbers(writer, &packed.numbers);
        writer.text(&packed.text);
    }
}

fn write_numbers(writer: &mut Writer, numbers: &Numbers) {
    writer.number(numbers.base);
    writer.number(numbers.width.into());
    writer.bytes(
        numbers
            .bytes
            .get(..(numbers.len() * usize::from(numbers.width)).div_ceil(8))
            .unwrap_or_default(),
    );
}

fn read_numbers(reader: &mut Reader<'_>, rows: usize) -> Result<Numbers> {
    let base = reader.number()?;
    let width = reader.number()?;
    let stored = reader.bytes()?;
    ensure(
        width <= 64 && stored.len() == (rows * width as usize).div_ceil(8),
        "numbers of the wrong size",
    )?;
    let bytes = if width == 0 {
        Box::default()
    } else {
        [stored, &[0; PADDING]].concat().into()
    };
    Ok(Numbers {
        base,
        len: rows as u32,
        width: width as u8,
        bytes,
    })
}

/// Whether no number is outside `low..=high`. The width usually tells, without a look at any of them.
fn all_within(numbers: &Numbers, low: u64, high: u64) -> bool {
    let top = u128::from(numbers.base) + (1 << numbers.width) - 1;
    (numbers.base >= low && top <= high.into())
        || numbers.iter().all(|number| (low..=high).contains(&number))
}

/// Checks everything but where links lead, which needs the other tables.
pub fn read(reader: &mut Reader<'_>, table: &StoredTable) -> Result<Chunk> {
    let rows = usize::try_from(reader.number()?).unwrap_or(usize::MAX);
    ensure((1..=ROWS).contains(&rows), "a chunk of the wrong size")?;
    let live = read_numbers(reader, rows)?;
    let id_high = read_numbers(reader, rows)?;
    let id_low = read_numbers(reader, rows)?;
    ensure(
        all_within(&live, 0, 1),
        "a row that is neither live nor deleted",
    )?;
    ensure(
        all_within(&id_high, 0, 2 * 62u64.pow(5)) && all_within(&id_low, 0, 62u64.pow(10) - 1),
        "a bad id",
    )?;

    let empty_column = |column| {
        let numbers = Numbers {
            base: blank(column),
            len: rows as u32,
            ..Numbers::default()
        };
        Packed {
            numbers,
            text: Box::default(),
        }
    };
    let mut columns: Box<[Packed]> = table.kind.columns().iter().map(empty_column).collect();
    for stored in &table.columns {
        let packed = Packed {
            numbers: read_numbers(reader, rows)?,
            text: reader.text()?.into(),
        };
        match stored
            .ours
            .and_then(|column| Some((column, columns.get_mut(column.index)?)))
        {
            Some((column, place)) => *place = adopt(packed, stored, column)?,
            None if all_within(&packed.numbers, stored.blank, stored.blank) => {}
            None => {
                return Err(CodecError::Newer(format!(
                    "the column {:?} of {}",
                    stored.name, table.kind
                )));
            }
        }
    }
    Ok(Chunk {
        live,
        id_high,
        id_low,
        columns,
    })
}

fn adopt(mut packed: Packed, stored: &StoredColumn, column: &Column) -> Result<Packed> {
    if holds_text(column) {
        ensure(
            divides_text(&packed),
            "text cells that do not fit their text",
        )?;
    } else if column.ty == Type::Bool {
        ensure(
            all_within(&packed.numbers, column.default.is_some().into(), 2),
            "a bad boolean",
        )?;
    } else if !stored
        .targets
        .iter()
        .copied()
        .eq(column.targets().iter().copied().map(Some))
    {
        let links = packed
            .numbers
            .iter()
            .map(|link| renumber(link, stored, column))
            .collect::<Option<Vec<_>>>();
        let unknown =
            || CodecError::Newer(format!("a new kind of {}.{}", column.kind, column.name));
        packed.numbers = Numbers::new(&links.ok_or_else(unknown)?);
    }
    Ok(packed)
}

fn divides_text(
    Packed {
        numbers: ends,
        text,
    }: &Packed,
) -> bool {
    if text.is_empty() {
        return all_within(ends, 0, 0);
    }
    let next = |start, end| {
        usize::try_from(end)
            .ok()
            .filter(|end| *end >= start && text.is_char_boundary(*end))
    };
    ends.iter().try_fold(0, next) == Some(text.len())
}

/// A link's number depends on the list of types that it can point at, which may have grown since.
fn renumber(link: u64, stored: &StoredColumn, column: &Column) -> Option<u64> {
    let Some(number) = link.checked_sub(1) else {
        return Some(0);
    };
    let count = stored.targets.len() as u64;
    let kind = (*stored.targets.get(number.checked_rem(count)? as usize)?)?;
    Some(
        Handle {
            kind,
            slot: u32::try_from(number / count).ok()?,
        }
        .pack(column),
    )
    .filter(|link| *link != 0)
}
