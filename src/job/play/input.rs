//! Tells a stream from a clip by its first bytes, even on a pipe.

use std::fs::File;
use std::io::{Cursor, IsTerminal, Read, Seek};
use std::path::Path;

use crate::job::words::input_name;
use crate::job::{Advice, Observer, Recipe};
use crate::source::Source;
use crate::source::memory::Memory;
use crate::stream::Reader;
use crate::support::files::Kind;
use crate::support::io::{raw_stdin, widen};
use crate::{About, Encoder, Error, Result};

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
            return Ok((Self::Clip(Box::new(recipe.open(observer)?)), piped));
        }
        let name = input_name(&recipe.input);
        let Some(Peeked { bytes, is_stream, piped }) = peek(&recipe.input).about(&name)? else {
            return Ok((Self::Clip(Box::new(recipe.open(observer)?)), false));
        };
        if !is_stream {
            let mut recipe = recipe.clone();
            recipe.settings.low_latency |= may_be_live;
            return Ok((Self::Clip(Box::new(recipe.open_y4m(bytes, observer)?)), piped));
        }
        let reader = Reader::new(bytes).about(&name)?;
        if recipe.stated().iter().any(|&name| name != "backend") {
            observer.advise(Advice::StreamIsPlayedAsEncoded);
        }
        if let Some(Err(error)) = recipe.panel.as_ref().map(|panel| panel.check(reader.header())) {
            // No setting can change a stream, so it is the input that is wrong.
            return Err(Error::input(&error).caused_by(error).about(name));
        }
        observer.warn_of_flash(reader.header());
        Ok((Self::Stream(Box::new(reader)), piped))
    }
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
