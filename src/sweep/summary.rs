//! The results as text for a terminal.

use super::Sweep;
use super::curves::Table;
use super::recommendation::Verdict;

impl Sweep {
    /// For a terminal: the recommendation, its comparison with PWM and its reasons, then a table of the lowest rate
    /// at which each method meets the target. With a pursuit, tables of the remedies for blur follow.
    pub fn summary(&self) -> String {
        let Verdict { headline, reasons } = self.verdict();
        let line = |text: &str| text.replace(char::is_control, " ") + "\n";
        let indented = |text: &String| format!("  {}", line(text));
        let mut parts = vec![line(&headline) + &self.command.iter().map(indented).collect::<String>()];
        if let Some(contest) = &self.contest {
            let command = contest.pwm.command.iter().map(|command| line("For that PWM:") + &indented(command));
            let table = contest.table(self.plan.panel.is_some()).text();
            parts.push(table + &line(&contest.outcome()) + &command.collect::<String>());
        }
        parts.push(reasons.iter().map(|reason| line(reason)).collect());
        parts.extend([self.lowest_rates()].into_iter().chain(self.sharpness()).map(|table| table.text()));
        parts.retain(|part| !part.is_empty());
        parts.join("\n")
    }
}

impl Table {
    /// The first column to the left and the others to the right.
    fn text(&self) -> String {
        let lines = || [&self.headings].into_iter().chain(&self.rows);
        let width = |column: usize| lines().map(|cells| cells[column].chars().count()).max().unwrap_or(0);
        let line = |cells: &Vec<String>| {
            let cell = |(column, cell): (usize, &String)| match column {
                0 => format!("{:<1$}", cell.replace(char::is_control, " "), width(0)),
                _ => format!("{cell:>0$}", width(column) + 3),
            };
            cells.iter().enumerate().map(cell).collect::<String>().trim_end().to_owned() + "\n"
        };
        let key = if self.key.is_empty() { String::new() } else { format!("{}\n", self.key) };
        format!("{}:\n{}{key}", self.caption.replace(char::is_control, " "), lines().map(line).collect::<String>())
    }
}
