//! The four-stage update, with its progress on the disk.

use std::path::{Path, PathBuf};

use super::journal::{Journal, State};
use super::{Policy, Progress, Stage};
use crate::epaper::Picture;
use crate::epaper::picture::WHITE;
use crate::{About, Error, Result, Size};

/// Updates a black-and-white panel so that, stopped at any point, it goes on with at most one row sent twice.
///
/// A row is sent first and recorded after. One journal serves one panel and one process at a time.
pub struct Updater {
    path: PathBuf,
    sync: bool,
    /// `None` before the first update, when the panel is white.
    saved: Option<(Journal, State)>,
}

impl Updater {
    /// Reads the journal, if there is one yet. With `sync` each record waits for the disk, and so
    /// outlives the machine's power and not only the process.
    pub fn open(journal: impl AsRef<Path>, sync: bool) -> Result<Self> {
        let path = journal.as_ref().to_owned();
        Ok(Self { saved: Journal::open(&path, sync).about(path.display())?, path, sync })
    }

    /// The next row, if an update is unfinished.
    pub fn unfinished(&self) -> Option<Progress> {
        self.saved.as_ref().map(|(_, state)| state.progress).filter(|progress| progress.stage().is_some())
    }

    /// Brings the panel to `picture`, in which greys from 8 up are white. `policy` says what
    /// becomes of an unfinished update, and `celsius` sets the length of one that starts.
    ///
    /// `send` gets each row's place and its pixels, leftmost in the top bit, with 1 for white.
    pub fn update(
        &mut self,
        picture: &Picture,
        policy: Policy,
        celsius: f64,
        mut send: impl FnMut(Progress, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let (size, new) = (picture.size, bits(picture));
        let (start, white) = (Progress::new(size, celsius)?, bits(&Picture::white(size)));
        let saved = self.saved.as_ref().map(|(_, state)| state.clone());
        let (old, progress) = match saved {
            None => (white, start),
            Some(saved) if saved.size != size => return Err(self.other_size(saved.size, size)),
            Some(saved) => match (self.unfinished(), policy) {
                (Some(_), Policy::Du) => (saved.old, start),
                _ if saved.new == new => return self.send_rest(send),
                (Some(progress), Policy::AduF) if progress.can_swap() => (saved.old, progress),
                (Some(_), Policy::AduF) => (white, start),
                (None, _) | (_, Policy::Adu) => {
                    self.send_rest(&mut send)?;
                    (saved.new, start)
                }
            },
        };
        let state = State { size, progress, old, new };
        self.saved = Some((Journal::replace(&self.path, &state, self.sync).about(self.path.display())?, state));
        self.send_rest(send)
    }

    fn send_rest(&mut self, mut send: impl FnMut(Progress, &[u8]) -> Result<()>) -> Result<()> {
        let Some((journal, State { size, progress, old, new })) = &mut self.saved else { return Ok(()) };
        let white = bits(&Picture::white(Size::new(size.width(), 1)?));
        while let Some(stage) = progress.stage() {
            let span = progress.row() * white.len()..(progress.row() + 1) * white.len();
            let inverse = |row: &[u8]| row.iter().zip(&white).map(|(bits, all)| bits ^ all).collect();
            let row = match stage {
                Stage::InverseOld => inverse(&old[span]),
                Stage::White => white.clone(),
                Stage::InverseNew => inverse(&new[span]),
                Stage::New => new[span].to_vec(),
            };
            send(*progress, &row)?;
            progress.advance();
            journal.record(*progress).about(self.path.display())?;
        }
        Ok(())
    }

    fn other_size(&self, panel: Size, picture: Size) -> Error {
        Error::input(format_args!("the panel is {panel}, but the picture is {picture}; scale it with `size = {panel}`"))
            .about(self.path.display())
    }
}

/// Spare bits are 0.
fn bits(picture: &Picture) -> Vec<u8> {
    let byte =
        |greys: &[u8]| greys.iter().zip((0..8).rev()).map(|(&grey, bit)| u8::from(grey > WHITE / 2) << bit).sum::<u8>();
    picture.greys.chunks(picture.size.width()).flat_map(|row| row.chunks(8).map(byte)).collect()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    /// Four stages of five frames of two rows.
    const ROWS: usize = 40;

    type Row = (Stage, usize, usize, u8);

    /// Three pixels wide: the top three bits of `first` and `second`.
    fn picture(first: u8, second: u8) -> Picture {
        let greys = [first, second].into_iter().flat_map(|row| [7, 6, 5].map(|bit| (row >> bit & 1) * WHITE));
        Picture::new(Size::new(3, 2).unwrap(), greys.collect()).unwrap()
    }

    /// A new process that dies just after it has sent `most` rows, before it can record the last.
    fn run(journal: &Path, picture: &Picture, policy: Policy, most: usize) -> Vec<Row> {
        let mut sent = Vec::new();
        let outcome = Updater::open(journal, false).unwrap().update(picture, policy, 25.0, |at, bits| {
            sent.push((at.stage().unwrap(), at.frame(), at.row(), bits[0]));
            if sent.len() < most { Ok(()) } else { Err(Error::device("no power")) }
        });
        assert_eq!(outcome.is_err(), sent.len() == most);
        sent
    }

    fn whole_update(old: [u8; 2], new: [u8; 2]) -> Vec<Row> {
        let inverse = |rows: [u8; 2]| rows.map(|row| !row & 0xe0);
        let stages = [
            (Stage::InverseOld, inverse(old)),
            (Stage::White, [0xe0; 2]),
            (Stage::InverseNew, inverse(new)),
            (Stage::New, new),
        ];
        stages
            .into_iter()
            .flat_map(|(stage, rows)| (0..10).map(move |at| (stage, at / 2, at % 2, rows[at % 2])))
            .collect()
    }

    #[test]
    fn an_update_erases_the_last_picture_and_a_finished_one_sends_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let run = |picture| run(&folder.path().join("journal"), &picture, Policy::Adu, usize::MAX);
        assert_eq!(run(picture(0x20, 0xc0)), whole_update([0xe0; 2], [0x20, 0xc0]));
        assert_eq!(run(picture(0x80, 0x00)), whole_update([0x20, 0xc0], [0x80, 0x00]));
        assert_eq!(run(picture(0x80, 0x00)), []);
    }

    #[test]
    fn a_journal_write_that_is_torn_at_any_byte_of_any_row_repeats_at_most_that_row() {
        let folder = tempfile::tempdir().unwrap();
        let (journal, picture) = (folder.path().join("journal"), picture(0x20, 0xc0));
        let whole = whole_update([0xe0; 2], [0x20, 0xc0]);
        run(&journal, &picture, Policy::Adu, 1);
        for row in 0..ROWS {
            // The journal before and after the record of this row.
            let before = fs::read(&journal).unwrap();
            run(&journal, &picture, Policy::Adu, 2);
            let after = fs::read(&journal).unwrap();
            for cut in (0..before.len()).filter(|&at| before[at] != after[at]) {
                for torn in [[&after[..cut], &before[cut..]], [&before[..=cut], &after[cut + 1..]]] {
                    fs::write(&journal, torn.concat()).unwrap();
                    assert_eq!(run(&journal, &picture, Policy::Adu, usize::MAX), whole[row..], "row {row}, byte {cut}");
                }
            }
            fs::write(&journal, after).unwrap();
        }
    }

    #[test]
    fn each_policy_takes_a_newer_picture_in_its_own_way() {
        let (shown, stale, fresh) = ([0x40, 0x40], [0x20, 0xc0], [0x80, 0x00]);
        for (policy, stop, expected) in [
            (Policy::Du, 25, whole_update(shown, fresh)),
            (Policy::Adu, 25, [&whole_update(shown, stale)[24..], &whole_update(stale, fresh)].concat()),
            (Policy::AduF, 20, whole_update(shown, fresh)[19..].to_vec()),
            (Policy::AduF, 21, whole_update([0xe0; 2], fresh)),
        ] {
            let folder = tempfile::tempdir().unwrap();
            let run = |[a, b]: [u8; 2], most| run(&folder.path().join("journal"), &picture(a, b), policy, most);
            run(shown, usize::MAX);
            run(stale, stop);
            assert_eq!(run(fresh, usize::MAX), expected, "{policy} after {stop} rows");
        }
    }

    #[test]
    fn damage_that_no_cut_can_cause_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let journal = folder.path().join("journal");
        run(&journal, &picture(0x20, 0xc0), Policy::Adu, 9);
        let good = fs::read(&journal).unwrap();
        for places in [&[0][..], &[8], &[12], &[16], &[512, 1024], &[good.len() - 1]] {
            let mut bad = good.clone();
            places.iter().for_each(|&at| bad[at] ^= 0x40);
            fs::write(&journal, bad).unwrap();
            assert!(Updater::open(&journal, false).is_err(), "{places:?}");
        }
    }
}
