//! The parts of a report: one HTML page that holds its own style and pictures, and runs no script.

use base64::prelude::{BASE64_STANDARD, Engine};
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};
use ndarray::ArrayRef3;

use crate::{Error, Result};

const STYLE: &str = include_str!("page.css");

/// The page that a `command` writes. `footer` goes on from "Made by pulseframe".
pub fn whole(command: &str, heading: &str, subject: &str, body: &str, footer: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n\
         <title>pulseframe {command}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
         <header><h1>{heading}</h1><p>{}</p></header>\n{body}\
         <footer>Made by pulseframe {} {footer}.</footer>\n\
         </body>\n</html>\n",
        escape(subject),
        env!("CARGO_PKG_VERSION"),
    )
}

pub fn section(heading: &str, lead: &str, content: &str) -> String {
    format!("<section>\n<h2>{heading}</h2>\n<p>{lead}</p>\n{content}\n</section>\n")
}

pub fn figure(url: &str, caption: &str, detail: &str) -> String {
    let caption = escape(caption);
    format!(
        "<figure><img src=\"{url}\" alt=\"{caption}\"><figcaption>{caption}<small>{detail}</small></figcaption></figure>"
    )
}

pub fn svg(svg: &str, name: &str) -> String {
    format!("<img src=\"data:image/svg+xml;base64,{}\" alt=\"{name}\">\n", BASE64_STANDARD.encode(svg))
}

pub fn escape(text: &str) -> String {
    let entities = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;"), ("'", "&#39;")];
    entities.into_iter().fold(text.replace(char::is_control, " "), |text, (sign, entity)| text.replace(sign, entity))
}

/// A picture of one or three channels of codes in 0..=1, as a PNG that a page can hold.
pub fn data_url(codes: &ArrayRef3<f32>) -> Result<String> {
    let (channels, height, width) = codes.dim();
    let bytes: Vec<_> = codes.view().permuted_axes([1, 2, 0]).iter().map(|code| (code * 255.0 + 0.5) as u8).collect();
    let color = if channels == 1 { ExtendedColorType::L8 } else { ExtendedColorType::Rgb8 };
    let mut png = Vec::new();
    PngEncoder::new_with_quality(&mut png, CompressionType::Default, FilterType::Adaptive)
        .write_image(&bytes, width as u32, height as u32, color)
        .map_err(Error::decoding)?;
    Ok(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png)))
}
