//! The results as text for a terminal.

use super::Sweep;
use super::curves::Table;
use super::recommendation::Verdict;

impl Sweep {
    /// For a terminal: the recommendation, then a table of the lowest rate at which each method meets
    /// the target. With a pursuit, tables of the remedies for blur follow.
    pub fn summary(&self) -> String {
        let Verdict { headline, reasons } = self.verdict();
        let details = self.command.iter().chain(&reasons).map(|line| format!("  {line}"));
        let verdict = [headline].into_iter().chain(details).map(|line| line.replace(char::is_control, " ") + "\n");
        let tables = [self.lowest_rates()].into_iter().chain(self.sharpness()).map(|table| table.text());
        [verdict.collect()].into_iter().chain(tables).collect::<Vec<String>>().join("\n")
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
            cells.iter().enumerate().map(cell).collect::<String>() + "\n"
        };
        format!("{}:\n{}", self.caption, lines().map(line).collect::<String>())
    }
}
