//! The report: one page that holds its own style and pictures, and runs no script.

use super::caveats;
use super::contest::{Contender, Contest};
use super::correction::Correction;
use super::crops::{Crop, Gallery};
use super::curves::Table;
use super::plan::distinct;
use super::plots::{self, DrawnPlot, Topic, has_exact_codes};
use super::probes::RAMP_SPEED;
use super::recommendation::Verdict;
use super::spectrum::{self, Spectrum};
use super::{Metric, Reference, Sweep};
use crate::Result;
use crate::support::page::{escape, figure, section, svg, whole};

impl Sweep {
    /// The name and text of each file of a report: `results.csv`, `results.json`, the plots as
    /// SVG, and `report.html`, which needs none of the others.
    pub fn files(&self) -> Result<Vec<(String, String)>> {
        let (plots, spectra) = (plots::draw(self)?, spectrum::of_masks(&self.plan)?);
        let spectrum_plot = spectrum::plot(&spectra)?;
        let mut files = vec![
            ("results.csv".to_owned(), self.csv()?),
            ("results.json".to_owned(), self.json()),
            ("report.html".to_owned(), page(self, &plots, &spectra, &spectrum_plot)),
            ("mask_spectra.svg".to_owned(), spectrum_plot),
        ];
        files.extend(plots.into_iter().map(|plot| (plot.file, plot.svg)));
        Ok(files)
    }
}

fn page(sweep: &Sweep, plots: &[DrawnPlot], spectra: &[Spectrum], spectrum_plot: &str) -> String {
    let plots = |topic| {
        let images = plots.iter().filter(|plot| plot.topic == topic).map(|plot| svg(&plot.svg, &plot.file));
        format!("<div class=\"plots\">{}</div>", images.collect::<String>())
    };
    let means = [Metric::SsimEye, Metric::Ssim, Metric::SsimLight, Metric::PsnrBlurred].map(|metric| {
        let table = table(&sweep.means(Reference::Analog, metric, format!("The mean {}", metric.name())));
        format!("<details><summary>{} as numbers</summary>{table}</details>", metric.name())
    });
    let masks: String = spectra.iter().map(|spectrum| figure(&spectrum.image, &spectrum.mask, "")).collect();
    let galleries = sweep.galleries.iter().enumerate().map(|(index, crops)| gallery(sweep, crops, index == 0));

    let mut body = verdict(sweep) + &warnings(sweep);
    body += &section(
        "The rate that each scheme needs",
        &format!(
            "<b>ssim</b> takes code values for light, as the literature does. <b>ssim_light</b> is what a real panel \
             shows, where shadows get few pulses. Both assume that every picture looks equally large. \
             <b>ssim_eye</b> is real light too, seen at {}, and the recommendation rests on it.",
            sweep.plan.viewing
        ),
        &table(&sweep.lowest_rates()),
    );
    body += &section(
        "Quality",
        &format!(
            "Higher is better. The scale of SSIM widens towards 1. The split scheme dips where the planes of 1/60 s are not a whole number of its units.{}",
            exact_codes(sweep)
        ),
        &(plots(Topic::Quality) + &means.concat()),
    );
    if !sweep.plan.real.is_perfect() {
        let crops = sweep.correction.iter().map(|Correction { source, cases }| {
            let crops = cases.iter().map(|case| figure(&case.crop, case.label, &format!("{:.4}", case.ssim_eye)));
            format!("<div class=\"crops\">{}{}</div>", figure(source, "source", ""), crops.collect::<String>())
        });
        let scored = if sweep.plan.settings.correct { "with" } else { "without" };
        body += &section(
            "The panel's faults",
            &format!(
                "The other sections score the panel as its profile states it, {scored} correction. These crops have the recommended setting."
            ),
            &(crops.collect::<String>() + &plots(Topic::Correction)),
        );
    }
    let sharpness: String = sweep.sharpness().iter().map(table).collect();
    if !sharpness.is_empty() {
        body += &section(
            "Emissions, filters and interpolation",
            "Here the blur of motion counts too. An emission other than hold costs brightness, which these figures \
             leave out: twe gives half, and duty:F the part F. Interpolation costs none.",
            &(sharpness + &plots(Topic::Sharpness)),
        );
    }
    body += &section(
        "Close up",
        "What the eye sees in real light, magnified, each with the ssim_eye of its whole picture.",
        &galleries.collect::<String>(),
    );
    body += &section(
        "What the panel pays",
        &format!(
            "Lower is better. The first plot has the flat grey that flickers most, with white at {}. The second \
             has the grey whose dither twinkles most. The others are for the whole picture, in real light.",
            sweep.plan.field
        ),
        &plots(Topic::Drive),
    );
    body += &section(
        "Mask spectra",
        "An eye sees the low frequencies, in the middle of each picture. The darker that is, the cleaner the mask.",
        &format!("<div class=\"plots\">{}<div class=\"masks\">{masks}</div></div>", svg(spectrum_plot, "mask spectra")),
    );
    let footer = "from the encoder's own planes. results.csv has every figure";
    whole("sweep", "Drive frequency against picture quality", &subject(sweep), &body, footer)
}

/// What was scored, and by which eye.
fn subject(sweep: &Sweep) -> String {
    let plan = &sweep.plan;
    let pictures = match (sweep.pictures, sweep.rows.first()) {
        (1, Some(row)) => row.picture.clone(),
        (count, _) => format!("Means over {count} inputs"),
    };
    let followed = plan.pursuit.map(|velocity| format!("{velocity} px per frame"));
    let followed = plan.follow.then(|| "the main motion".to_owned()).or(followed);
    let eye = followed.map_or("a resting eye".to_owned(), |followed| {
        format!("an eye that follows {followed}, against an analog hold-type panel")
    });
    let panel = plan.panel.as_ref().map(|panel| format!(" · {}", panel.name));
    let color = plan.settings.color.map(|color| format!(" · {color}"));
    let size = plan.settings.size.map(|size| format!(" · {size}"));
    let fps = plan.fps.map(|fps| format!(" · {fps} fps"));
    format!("{pictures} · {eye}{}", [panel, color, size, fps].into_iter().flatten().collect::<String>())
}

fn verdict(sweep: &Sweep) -> String {
    let Verdict { headline, reasons } = sweep.verdict();
    let command = sweep.command.as_ref().map(|command| format!("<pre>{}</pre>\n", escape(command))).unwrap_or_default();
    let reasons: String = reasons.iter().map(|reason| format!("<li>{}</li>", escape(reason))).collect();
    let contest = sweep.contest.as_ref().map(|held| contest(held, sweep.plan.panel.is_some())).unwrap_or_default();
    format!(
        "<section class=\"verdict\">\n<h2>{}</h2>\n{command}{contest}<ul>{reasons}</ul>\n</section>\n",
        escape(&headline)
    )
}

/// Our choice beside PWM: who wins where, the figures, and what each eye sees.
fn contest(contest: &Contest, has_panel: bool) -> String {
    let sides = [("our choice", &contest.ours), ("PWM", &contest.pwm)];
    let figures = |image: fn(&Contender) -> &String| sides.map(|(name, side)| figure(image(side), name, "")).concat();
    let command =
        contest.pwm.command.as_ref().map(|command| format!("<h3>For that PWM</h3><pre>{}</pre>\n", escape(command)));
    format!(
        "<p class=\"outcome\">{}</p>\n<div class=\"contest\">{}\
         <div><h3>At rest, magnified</h3><div class=\"crops\">{}{}</div></div></div>\n\
         <h3>A ramp, for an eye that moves {RAMP_SPEED} px in 1/60 s</h3><div class=\"ramps\">{}</div>\n{}",
        escape(&contest.outcome()),
        table(&contest.table(has_panel)),
        figure(&contest.source, "source", ""),
        figures(|side| &side.crop),
        figures(|side| &side.ramp),
        command.unwrap_or_default(),
    )
}

/// Says why the PSNR plots leave a rate out, if they do.
fn exact_codes(sweep: &Sweep) -> String {
    let sentence = |rate| {
        format!(
            " At {rate} Hz a cycle has a whole number of pulses for each of the 255 steps of an 8-bit code. PSNR takes \
             codes for light, so it has a spike there that no real panel shows, and its plots pass over that rate."
        )
    };
    sweep.plan.rates.iter().find(|&&rate| has_exact_codes(rate)).map(sentence).unwrap_or_default()
}

fn warnings(sweep: &Sweep) -> String {
    let skipped = sweep.failures.iter().map(|failure| format!("skipped {failure}"));
    let items: String = skipped.chain(sweep.notes.clone()).map(|line| format!("<li>{}</li>", escape(&line))).collect();
    if items.is_empty() { items } else { format!("<ul class=\"warnings\">{items}</ul>\n") }
}

fn table(table: &Table) -> String {
    let line = |cells: &[String], tag: &str| {
        let cells: String = cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect();
        format!("<tr>{cells}</tr>\n")
    };
    let rows: String = table.rows.iter().map(|row| line(row, "td")).collect();
    let (caption, headings) = (escape(&table.caption), line(&table.headings, "th"));
    format!(
        "<div class=\"wide\"><table><caption>{caption}</caption>\n{headings}{rows}</table><small>{}</small></div>",
        escape(&table.key)
    )
}

/// A row of crops for each rate, and with a pursuit another for its emissions and filters.
fn gallery(sweep: &Sweep, gallery: &Gallery, open: bool) -> String {
    let key = |crop: &Crop| (crop.trial.reference, crop.trial.rate);
    let strip = |(reference, rate)| {
        let crops = gallery.crops.iter().filter(|crop| key(crop) == (reference, rate));
        let score = |crop: &Crop| {
            let rows = sweep.rows.iter().filter(|row| row.picture == gallery.picture && row.trial == crop.trial);
            let caveats = caveats::words(&rows.collect::<Vec<_>>()).into_iter().map(|words| format!(", {words}"));
            format!("{:.4}{}", crop.figures[Metric::SsimEye], caveats.collect::<String>())
        };
        let crops: String = crops.map(|crop| figure(&crop.image, &crop.trial.curve(), &score(crop))).collect();
        let topic = if reference == Reference::Sharp { ", emissions and filters" } else { "" };
        format!(
            "<h3>{rate} Hz{topic}</h3><div class=\"crops\">{}{crops}</div>\n",
            figure(&gallery.source, "source", "")
        )
    };
    let strips: String = distinct(&gallery.crops.iter().map(key).collect::<Vec<_>>()).into_iter().map(strip).collect();
    let (open, name, (x, y)) = (if open { " open" } else { "" }, escape(&gallery.picture), gallery.corner);
    let frame = if gallery.frame > 0 { format!("frame {}, ", gallery.frame) } else { String::new() };
    format!("<details{open}><summary>{name} <small>{frame}from x {x}, y {y}</small></summary>\n{strips}</details>\n")
}
