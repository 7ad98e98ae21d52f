//! The `meta` box of HEIF (ISO/IEC 23008-12), which lists the file's items: coded pictures, grids of
//! them, and others. It gives each item's properties, its references and the place of its data.

use std::collections::BTreeMap;
use std::io::{Read, Seek, SeekFrom};

use crate::source::boxes::{self, Fields, Name, damaged};
use crate::source::picture::file::{cut_short, unreadable};
use crate::support::io::length;
use crate::{Error, Result};

/// The limit of the `meta` box, in bytes. A phone writes a few thousand.
const LARGEST_META: u64 = 1 << 22;

#[derive(Default)]
struct Item {
    kind: Name,
    /// Places in [`Items::properties`].
    properties: Vec<usize>,
    /// Whether the extents lie in the `idat` box, not in the file at large.
    inline: bool,
    /// Offsets and lengths. A length of 0 reaches to the end.
    extents: Vec<(u64, u64)>,
}

#[derive(Default)]
pub(super) struct Items {
    pub primary: u64,
    items: BTreeMap<u64, Item>,
    properties: Vec<(Name, Vec<u8>)>,
    /// The kind of each reference, and the items from which and to which it points.
    pub references: Vec<(Name, u64, u64)>,
    inline_data: Vec<u8>,
}

impl Items {
    pub fn read(file: &mut (impl Read + Seek)) -> Result<Self> {
        let meta = meta(file)?;
        let mut fields = Fields(&meta);
        fields.version()?;
        let mut items = Self::default();
        for (name, content) in fields.boxes()? {
            let mut fields = Fields(content);
            match &name {
                b"pitm" => items.primary = fields.version().and_then(|(version, _)| fields.id(version > 0))?,
                b"iinf" => items.read_kinds(fields)?,
                b"iloc" => items.read_locations(fields)?,
                b"iref" => items.read_references(fields)?,
                b"iprp" => items.read_properties(fields)?,
                b"idat" => items.inline_data = content.to_vec(),
                _ => {}
            }
        }
        Ok(items)
    }

    /// Each item with its kind, such as `hvc1` or `grid`.
    pub fn kinds(&self) -> impl Iterator<Item = (u64, Name)> {
        self.items.iter().map(|(&id, item)| (id, item.kind))
    }

    pub fn kind(&self, id: u64) -> Option<Name> {
        self.items.get(&id).map(|item| item.kind)
    }

    /// An item's properties, in the order in which they apply.
    pub fn properties(&self, id: u64) -> impl Iterator<Item = (&Name, &[u8])> {
        let places = self.items.get(&id).into_iter().flat_map(|item| &item.properties);
        places.filter_map(|&place| self.properties.get(place)).map(|(name, content)| (name, &content[..]))
    }

    pub fn property(&self, id: u64, name: &Name) -> Option<Fields<'_>> {
        self.properties(id).find(|property| property.0 == name).map(|property| Fields(property.1))
    }

    pub fn data(&self, file: &mut (impl Read + Seek), id: u64) -> Result<Vec<u8>> {
        let item = self.items.get(&id).ok_or_else(damaged)?;
        let room = if item.inline { self.inline_data.len() as u64 } else { length(file)? };
        let mut data = Vec::new();
        for &(offset, count) in &item.extents {
            let count = if count == 0 { room.saturating_sub(offset) } else { count };
            if offset.max(data.len() as u64).saturating_add(count) > room {
                return Err(cut_short());
            } else if item.inline {
                data.extend(&self.inline_data[offset as usize..][..count as usize]);
            } else {
                file.seek(SeekFrom::Start(offset))?;
                file.by_ref().take(count).read_to_end(&mut data)?;
            }
        }
        Ok(data)
    }

    fn read_kinds(&mut self, mut fields: Fields) -> Result<()> {
        fields.version().and_then(|(version, _)| fields.id(version > 0))?;
        for (_, entry) in fields.boxes()? {
            let mut entry = Fields(entry);
            if let (version @ 2.., _) = entry.version()? {
                let (id, _protection) = (entry.id(version > 2)?, entry.number(2)?);
                self.items.entry(id).or_default().kind = entry.name()?;
            }
        }
        Ok(())
    }

    fn read_locations(&mut self, mut fields: Fields) -> Result<()> {
        let ((version, _), widths) = (fields.version()?, fields.number(2)?);
        let [offset_bytes, length_bytes, base_bytes, index_bytes] = [12, 8, 4, 0].map(|shift| widths >> shift & 15);
        for _ in 0..fields.id(version > 1)? {
            let item = self.items.entry(fields.id(version > 1)?).or_default();
            item.inline = version > 0 && fields.number(2)? & 15 == 1;
            let (_file, base, count) = (fields.number(2)?, fields.number(base_bytes)?, fields.number(2)?);
            // Extents without fields are all alike, so there is only one.
            for _ in 0..if offset_bytes + length_bytes == 0 { 1 } else { count } {
                fields.bytes(if version > 0 { index_bytes } else { 0 })?;
                item.extents.push((base.saturating_add(fields.number(offset_bytes)?), fields.number(length_bytes)?));
            }
        }
        Ok(())
    }

    fn read_references(&mut self, mut fields: Fields) -> Result<()> {
        let long = fields.version()?.0 > 0;
        for (kind, content) in fields.boxes()? {
            let mut fields = Fields(content);
            let from = fields.id(long)?;
            for _ in 0..fields.number(2)? {
                self.references.push((kind, from, fields.id(long)?));
            }
        }
        Ok(())
    }

    fn read_properties(&mut self, fields: Fields) -> Result<()> {
        for (name, content) in fields.boxes()? {
            let mut fields = Fields(content);
            if &name == b"ipco" {
                self.properties = fields.boxes()?.into_iter().map(|(name, content)| (name, content.to_vec())).collect();
            } else if &name == b"ipma" {
                let (version, flags) = fields.version()?;
                let bytes = 1 + (flags & 1);
                for _ in 0..fields.number(4)? {
                    let item = self.items.entry(fields.id(version > 0)?).or_default();
                    for _ in 0..fields.number(1)? {
                        // The top bit marks a property as essential, and the places count from 1.
                        let place = fields.number(bytes)? % (1 << (8 * bytes - 1));
                        item.properties.extend((place as usize).checked_sub(1));
                    }
                }
            }
        }
        Ok(())
    }
}

/// The content of the file's `meta` box.
fn meta(file: &mut (impl Read + Seek)) -> Result<Vec<u8>> {
    let place = boxes::find(file, |name, _| name == b"meta")?.ok_or_else(cut_short)?;
    if place.end - place.start > LARGEST_META {
        let limit = LARGEST_META >> 20;
        return Err(Error::input(format_args!("its description is larger than the limit of {limit} MiB")));
    }
    let mut content = vec![0; (place.end - place.start) as usize];
    file.seek(SeekFrom::Start(place.start))?;
    file.read_exact(&mut content).map(|()| content).map_err(unreadable)
}
