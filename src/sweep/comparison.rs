//! The contest with PWM as a table and in words.

use serde_json::{Map, Value, json};

use super::Metric;
use super::caveats::{self, listed};
use super::contest::{Contender, Contest, SSIM_TIE};
use super::curves::Table;
use super::results::{columns, rounded};

/// One line of the comparison.
struct Criterion {
    /// Its name in the JSON, in the table, and after "wins".
    key: &'static str,
    label: &'static str,
    phrase: &'static str,
    value: fn(&Contender) -> Value,
    cell: fn(&Contender) -> String,
    /// Higher is better, and a lead under `tie` is none.
    merit: fn(&Contender) -> f64,
    tie: f64,
}

const CRITERIA: [Criterion; 7] = [
    Criterion {
        key: "at_rest",
        label: "at rest (ssim_eye)",
        phrase: "at rest",
        value: |it| rounded(it.row.figures[Metric::SsimEye]),
        cell: |it| format!("{:.4}", it.row.figures[Metric::SsimEye]),
        merit: |it| it.row.figures[Metric::SsimEye],
        tie: SSIM_TIE,
    },
    Criterion {
        key: "following",
        label: "following eye (ssim_eye)",
        phrase: "for a following eye",
        value: |it| rounded(it.following),
        cell: |it| format!("{:.4}", it.following),
        merit: |it| it.following,
        tie: SSIM_TIE,
    },
    Criterion {
        key: "contour",
        label: "false contours (8-bit codes)",
        phrase: "in false contours",
        value: |it| rounded(it.contour),
        cell: |it| format!("{:.1}", it.contour),
        merit: |it| -it.contour,
        tie: 1.0,
    },
    Criterion {
        key: "flicker",
        label: "flicker (times the threshold)",
        phrase: "in flicker",
        value: |it| rounded(it.row.figures[Metric::FlickerVisibility]),
        cell: |it| visibility(it, Metric::FlickerVisibility) + it.row.flash.map_or("", |_| ", flashes"),
        merit: |it| unseen(it, Metric::FlickerVisibility),
        tie: 0.1,
    },
    Criterion {
        key: "twinkle",
        label: "twinkle (times the threshold)",
        phrase: "in twinkle",
        value: |it| rounded(it.row.figures[Metric::TwinkleVisibility]),
        cell: |it| visibility(it, Metric::TwinkleVisibility),
        merit: |it| unseen(it, Metric::TwinkleVisibility),
        tie: 0.1,
    },
    Criterion {
        key: "brightness",
        label: "brightness",
        phrase: "in brightness",
        value: |it| json!(it.row.brightness),
        cell: |it| format!("{:.0}%", 100.0 * it.row.brightness),
        merit: |it| it.row.brightness,
        tie: 0.02,
    },
    Criterion {
        key: "fits_panel",
        label: "fits the panel",
        phrase: "in fitting the panel",
        value: |it| json!(it.row.refusal.is_none()),
        cell: |it| if it.row.refusal.is_none() { "yes" } else { "no" }.to_owned(),
        merit: |it| f64::from(u8::from(it.row.refusal.is_none())),
        tie: 0.5,
    },
];

fn visibility(contender: &Contender, metric: Metric) -> String {
    let times = contender.row.figures[metric];
    format!("{times:.2}, {}", if times < 1.0 { "not seen" } else { "seen" })
}

/// All that is under the threshold is equally good, and better than all that is not.
fn unseen(contender: &Contender, metric: Metric) -> f64 {
    let times = contender.row.figures[metric];
    if times < 1.0 { 0.0 } else { -times }
}

impl Criterion {
    fn leads(&self, one: &Contender, other: &Contender) -> bool {
        (self.merit)(one) - (self.merit)(other) >= self.tie
    }
}

impl Contest {
    /// The criteria in which PWM is ahead, and those in which our choice is.
    fn wins(&self, name: fn(&Criterion) -> &'static str) -> [Vec<&'static str>; 2] {
        [(&self.pwm, &self.ours), (&self.ours, &self.pwm)]
            .map(|(one, other)| CRITERIA.iter().filter(|criterion| criterion.leads(one, other)).map(name).collect())
    }

    pub fn table(&self, has_panel: bool) -> Table {
        let Self { ours, pwm, pursuit, .. } = self;
        let line = |criterion: &Criterion| {
            let better = match (criterion.leads(ours, pwm), criterion.leads(pwm, ours)) {
                (true, _) => "ours",
                (_, true) => "PWM",
                _ => "tie",
            };
            let is_moot = criterion.key == "fits_panel" && !has_panel;
            let cell = |contender| if is_moot { "no profile".to_owned() } else { (criterion.cell)(contender) };
            vec![criterion.label.to_owned(), cell(ours), cell(pwm), better.to_owned()]
        };
        let both =
            |label: &str, cell: fn(&Contender) -> String| vec![label.to_owned(), cell(ours), cell(pwm), String::new()];
        let settings =
            [both("scheme", |it| it.row.trial.curve()), both("rate", |it| format!("{} Hz", it.row.trial.rate))];
        let frame = if self.frame > 0 { format!("frame {} of ", self.frame) } else { String::new() };
        Table {
            caption: format!(
                "Beside the best split-bit PWM, on {frame}{}, followed at {pursuit} px per frame",
                ours.row.picture
            ),
            headings: ["", "our choice", "PWM", "better"].map(str::to_owned).into(),
            rows: settings.into_iter().chain(CRITERIA.iter().map(line)).collect(),
            key: String::new(),
        }
    }

    /// Who wins where, in whole sentences.
    pub fn outcome(&self) -> String {
        let [pwm, ours] = self.wins(|criterion| criterion.phrase);
        let [pwm, ours] = [pwm, ours].map(|wins| if wins.is_empty() { "nowhere".to_owned() } else { listed(&wins) });
        format!("PWM wins {pwm}. Our choice wins {ours}.")
    }

    /// What PWM is granted on a panel that is not known to dim, if it needs planes that differ.
    pub fn assumption(&self) -> Option<String> {
        let percent = 100.0 * self.pwm.gated;
        (percent < 99.5).then(|| {
            format!("That PWM needs planes of unequal length. A panel that gates them instead gives it {percent:.0}% of full brightness.")
        })
    }

    pub fn json(&self) -> Value {
        let side = |contender: &Contender| {
            let figures = CRITERIA.iter().map(|criterion| (criterion.key.to_owned(), (criterion.value)(contender)));
            let mut side: Map<_, _> = figures.collect();
            side.insert("caveats".to_owned(), json!(caveats::words(&[&contender.row])));
            side.insert("command".to_owned(), json!(contender.command));
            side.insert("row".to_owned(), json!(columns(&contender.row)));
            side
        };
        let [pwm_wins, ours_wins] = self.wins(|criterion| criterion.key);
        json!({
            "message": self.outcome(),
            "pwm_wins": pwm_wins,
            "ours_wins": ours_wins,
            "picture": self.ours.row.picture,
            "frame": self.frame,
            "pursuit": [self.pursuit.dx(), self.pursuit.dy()],
            "ours": side(&self.ours),
            "pwm": side(&self.pwm),
        })
    }
}
