//! Inputs that people take for pictures or video, and that are refused by name with a way out.

use crate::Error;

/// A PDF's signature may stand this far into the file.
pub(super) const REACH: usize = 1024;

/// ffmpeg would search a document for a JPEG, and show that in its place.
pub(super) fn document(head: &[u8]) -> Option<Error> {
    let starts = |signatures: &[&[u8]]| signatures.iter().any(|signature| head.starts_with(signature));
    let is_text = |bytes: &[u8]| !bytes.contains(&0);
    let pdf = head.windows(5).position(|word| word == b"%PDF-").is_some_and(|at| is_text(&head[..at]));
    let is_raw = starts(&[b"FUJIFILMCCD", b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FOVb", b"\0MRM", b"II\x1a\0\0\0HEAP"]);
    let problem = if is_raw || head.get(4..12) == Some(b"ftypcrx ") {
        return Some(raw_photograph());
    } else if pdf {
        "PDF is not read; make PNG of its pages with `pdftoppm -png -r 150 IN.pdf page`"
    } else if starts(&[b"%!PS", b"\xc5\xd0\xd3\xc6"]) {
        "PostScript is not read; make PNG of it with `gs -sDEVICE=png16m -r150 -o page%d.png IN.eps`"
    } else if starts(&[b"PK\x03\x04"]) && head.windows(4).any(|word| word == b".npy") {
        "an .npz archive is not read; save one of its arrays with numpy.save"
    } else if starts(&[b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf"]) {
        "a ZIP archive or an office document is not read; unpack it, or export its pages as PNG"
    } else {
        return None;
    };
    Some(Error::input(problem))
}

/// Decoders would show its preview, or the sensor's mosaic.
pub(super) fn raw_photograph() -> Error {
    Error::input("a raw photograph is not read; develop it to TIFF or PNG, as with darktable or RawTherapee")
}

/// ffmpeg draws an SVG without its HTML, and without the files that it links to.
pub(super) fn drawing(svg: &str) -> Option<Error> {
    let named = |element: &str, name: &str| {
        element.split_whitespace().next().unwrap_or_default().trim_end_matches('>').rsplit(':').next() == Some(name)
    };
    let is_linked = |element: &str| {
        let target = element.split_once("href=").and_then(|(_, rest)| rest.get(1..)).unwrap_or("#").trim_start();
        ["image", "use", "feImage"].iter().any(|name| named(element, name))
            && !target.starts_with('#')
            && !target.starts_with("data:")
    };
    // Within a `switch`, plain text stands in for the HTML.
    let mut switches = 0;
    let missing = svg.split('<').find_map(|element| {
        switches += i32::from(named(element, "switch")) - i32::from(element.starts_with("/switch"));
        let is_html = named(element, "foreignObject") && switches == 0;
        is_html.then_some("HTML in a foreignObject").or(is_linked(element).then_some("a link to another file"))
    })?;
    Some(Error::input(format_args!("the drawing has {missing}, which cannot be drawn; export it as PNG")))
}

/// For a name that is no file's.
pub(super) fn address(name: &str) -> Option<Error> {
    let (scheme, _) = name.split_once("://")?;
    // One letter is a drive on Windows.
    let is_scheme =
        scheme.len() > 1 && scheme.chars().all(|letter| letter.is_ascii_alphanumeric() || "+-.".contains(letter));
    is_scheme.then(|| match scheme {
        "file" => Error::input("addresses are not opened; name the file by its path"),
        _ => Error::input(
            "addresses are not opened; download the file, or pipe the stream in with \
             `ffmpeg -i URL -f yuv4mpegpipe - | pulseframe encode - -o OUT.pdm`",
        ),
    })
}
