//! Tells a stream from a clip by its first bytes, even on a pipe.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Cursor, IsTerminal, Read, Seek};
use std::path::Path;

use crate::job::words::input_name;
use crate::job::{Observer, Recipe};
use crate::source::Source;
use crate::source::memory::Memory;
use crate::stream::{Header, Reader};
use crate::support::fields::{Field, Fields};
use crate::support::files::Kind;
use crate::support::io::{raw_stdin, widen};
use crate::{About, Color, Dim, Encoder, Error, Result, Scheme};

const STREAM_SIGNATURE: &[u8] = b"\x89PDM";

pub(super) type Bytes = Box<dyn Read + Send>;

/// An input at the start of a pass.
pub(super) enum Input {
    Stream(Box<Reader<Bytes>>),
    Clip(Box<(Source, Encoder)>),
}

impl Input {
    /// Also says whether it is a pipe. If a pipe `may_be_live`, its encoder keeps the latency low.
    pub fn open(recipe: &Recipe, may_be_live: bool, observer: &Observer) -> Result<(Self, bool)> {
        if let Some(memory) = &recipe.memory {
            let (piped, mut recipe) = (matches!(memory, Memory::Frames(_)), recipe.clone());
            recipe.settings.low_latency |= piped && may_be_live;
            return Ok((Self::Clip(Box::new(recipe.open_unwarned(observer)?)), piped));
        }
        let name = input_name(&recipe.input);
        let Some(Peeked { bytes, is_stream, piped }) = peek(&recipe.input).about(&name)? else {
            return Ok((Self::Clip(Box::new(recipe.open_unwarned(observer)?)), false));
        };
        if !is_stream {
            let mut recipe = recipe.clone();
            recipe.settings.low_latency |= may_be_live;
            return Ok((Self::Clip(Box::new(recipe.open_y4m(bytes, observer)?)), piped));
        }
        let reader = Reader::new(bytes).about(&name)?;
        refuse_other_settings(recipe, reader.header()).about(&name)?;
        if let Some(Err(error)) = recipe.panel.as_ref().map(|panel| panel.check(reader.header())) {
            // No setting can change a stream, so it is the input that is wrong.
            return Err(Error::input(&error).caused_by(error).about(name));
        }
        Ok((Self::Stream(Box::new(reader)), piped))
    }
}

/// No option can change a stream, so one that asks for other planes than it has is an error.
fn refuse_other_settings(recipe: &Recipe, header: &Header) -> Result<()> {
    fn alike<T: Fields>(options: &T, own: &BTreeMap<String, String>) -> impl Iterator<Item = &'static str> {
        let agrees = move |field: &&Field<T>| {
            (field.text)(options) == own.get(field.key()).cloned().or_else(|| (field.text)(&T::default()))
        };
        T::FIELDS.iter().filter(agrees).map(|field| field.name)
    }
    let (mut own, settings) = (header.words(), recipe.full_settings().unwrap_or_else(|_| recipe.settings.clone()));
    if !header.leds.is_empty() {
        own.insert("color".to_owned(), Color::Sequential.to_string());
    }
    let mut fine: Vec<_> =
        alike(&settings, &own).chain(alike(&settings.placing, &own)).chain(alike(&recipe.source, &own)).collect();
    fine.extend(["backend"].into_iter().chain(header.settings.adaptive.map(|_| "adaptive")));
    fine.extend((settings.dim == if header.dim.is_some() { Dim::Auto } else { Dim::Off }).then_some("dim"));
    fine.extend((settings.scheme == Scheme::Auto).then_some("scheme"));
    recipe.stated().into_iter().find(|name| !fine.contains(name)).map_or(Ok(()), |name| {
        Err(Error::settings(format_args!(
            "this stream is encoded already, so `{name}` cannot change it; leave that out, or play the clip that it was made from"
        )))
    })
}

struct Peeked {
    /// From the first byte on.
    bytes: Bytes,
    is_stream: bool,
    piped: bool,
}

/// Opens a stream or a pipe. Anything else gives `None`, and is for `Source` to open or to refuse.
fn peek(path: &Path) -> Result<Option<Peeked>> {
    let file = if path == Path::new("-") { raw_stdin() } else { File::open(path) };
    let Some(mut file) = file.ok().filter(|file| !file.is_terminal() && Kind::of(file).ok() != Some(Kind::Folder))
    else {
        return Ok(None);
    };
    let (piped, mut head) = (Kind::of(&file)? != Kind::File, Vec::new());
    (&mut file).take(STREAM_SIGNATURE.len() as u64).read_to_end(&mut head)?;
    let is_stream = head == STREAM_SIGNATURE;
    if !piped && !is_stream {
        // Standard input shares its position with the handle that `Source` will open.
        file.seek_relative(-(head.len() as i64))?;
        return Ok(None);
    }
    widen(&file);
    Ok(Some(Peeked { bytes: Box::new(Cursor::new(head).chain(file)), is_stream, piped }))
}
