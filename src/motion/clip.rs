//! The motion of each frame of a clip, from the frame before it or from both its neighbours.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Weak;

use super::background::exclude_still_background;
use super::flow::sixteenths;
use super::{Blocks, Estimator, Flows, LazyField, Matchable, Pending, Verdict, cpu, gpu};
use crate::backend::LazyLight;
use crate::{Position, Result};

/// A frame and its motion.
pub(crate) struct MovingFrame {
    pub position: Position,
    pub light: LazyLight,
    /// The main vector, in 1/16 pixels per frame.
    pub main: [i32; 2],
    picture: Matchable,
    /// Those of the same scene.
    neighbours: Vec<Neighbour>,
}

/// A frame's neighbour, and the motion between the two.
#[derive(Clone)]
pub(super) struct Neighbour {
    pub picture: Matchable,
    pub flows: Flows,
    /// The frame's own side of the flows: 1 if the neighbour is the frame before, and 0 if it is the one after.
    pub side: usize,
    /// Whether it is the very same picture.
    repeats: bool,
}

impl Neighbour {
    /// The direction of time in which it lies.
    pub fn sign(&self) -> i32 {
        1 - 2 * self.side as i32
    }
}

/// A neighbour whose verdict may not have come yet.
struct Link {
    neighbour: Neighbour,
    asked: Option<Pending>,
    verdict: Verdict,
}

impl Link {
    /// Takes the verdict if it is due or in a `hurry`, and returns whether it is there.
    fn settle(&mut self, hurry: bool) -> Result<bool> {
        if let Some(pending) = self.asked.take_if(|pending| hurry || pending.is_due()) {
            self.verdict = pending.wait()?;
        }
        Ok(self.asked.is_none())
    }
}

struct Waiting {
    position: Position,
    light: LazyLight,
    picture: Matchable,
    before: Option<Link>,
    /// The next frame once it has come, and whether it is the same picture.
    next: Option<(Matchable, bool)>,
    after: Option<Link>,
    /// Whether the clip has ended with it.
    is_last: bool,
}

/// Frames come out in order, each once the verdicts on its neighbours are known.
pub(crate) struct ClipMotion {
    estimator: Estimator,
    /// Whether vectors come from both neighbours, which centres them in time but makes each frame wait for the next.
    /// Otherwise only the first frame of a scene waits.
    pub centred: bool,
    /// The latest frame. Its light is weak so that the next frame can reuse the buffer while that is cached.
    last: Option<(Weak<dyn Send + Sync>, Matchable)>,
    /// The flows between the latest frame and itself, once it has been repeated, as a lone picture is.
    resting: Option<Flows>,
    waiting: VecDeque<Waiting>,
}

impl ClipMotion {
    pub fn new(estimator: Estimator, centred: bool) -> Self {
        Self { estimator, centred, last: None, resting: None, waiting: VecDeque::new() }
    }

    /// Takes the next frame. One that is not `needed` is only a reference.
    pub fn push(&mut self, position: Position, light: LazyLight, needed: bool) -> Result<()> {
        let (identity, last) = (light.identity(), self.last.take());
        let (picture, repeats) = match &last {
            Some((known, picture)) if known.ptr_eq(&identity) => (picture.clone(), true),
            _ => (self.estimator.matchable(&light)?, false),
        };
        self.resting = self.resting.take().filter(|_| repeats);
        let mut before = None;
        if let Some((_, previous)) = last {
            let is_awaited = self.waiting.back().is_some_and(|frame| frame.next.is_none() && !frame.is_last);
            let pair = [&previous, &picture];
            // When centred, a frame that still waits takes the link, and hands it on when it leaves.
            let after = (is_awaited && self.centred).then(|| self.link(pair, 0, repeats)).transpose()?;
            before = (needed && after.is_none()).then(|| self.link(pair, 1, repeats)).transpose()?;
            if let Some(frame) = self.waiting.back_mut().filter(|_| is_awaited) {
                (frame.next, frame.after) = (Some((picture.clone(), repeats)), after);
            }
        }
        self.last = Some((identity, picture.clone()));
        self.waiting.extend(needed.then(|| Waiting {
            position,
            light,
            picture,
            before,
            next: None,
            after: None,
            is_last: false,
        }));
        Ok(())
    }

    /// Says that no frame comes after the last.
    pub fn finish(&mut self) {
        self.waiting.back_mut().into_iter().for_each(|frame| frame.is_last = true);
    }

    /// The next frame, if it is ready. In a `hurry` this waits for a GPU.
    pub fn next(&mut self, hurry: bool) -> Result<Option<MovingFrame>> {
        let Some(mut frame) = self.waiting.pop_front() else { return Ok(None) };
        if !self.is_ready(&mut frame, hurry)? {
            self.waiting.push_front(frame);
            return Ok(None);
        }
        let Waiting { position, light, picture, before, after, .. } = frame;
        if let (Some(link), Some(next), true) = (&after, self.waiting.front_mut(), self.centred) {
            let neighbour = Neighbour { picture: picture.clone(), side: 1, ..link.neighbour.clone() };
            next.before = Some(Link { neighbour, asked: None, verdict: link.verdict });
        }
        let links: Vec<_> = before.into_iter().chain(after).filter(|link| !link.verdict.is_cut()).collect();
        let sum = |axis: usize| links.iter().map(|link| sixteenths(link.verdict.main)[axis]).sum::<i32>();
        let main = [0, 1].map(|axis| sum(axis) / links.len().max(1) as i32);
        Ok(Some(MovingFrame {
            position,
            light,
            main,
            picture,
            neighbours: links.into_iter().map(|link| link.neighbour).collect(),
        }))
    }

    /// A frame's blocks, with masks where a part of the vector reaches `slowest`, in Q4. `None` if nothing moves, or
    /// nothing is known.
    pub fn field(&self, frame: &MovingFrame, slowest: i32) -> Result<Option<LazyField>> {
        if frame.neighbours.iter().all(|neighbour| neighbour.repeats) {
            return Ok(None);
        }
        let Matchable::Host(luma) = &frame.picture else {
            return gpu::assessed(frame.picture.gpu(), &frame.neighbours, slowest, frame.main).map(Some);
        };
        let flows = frame.neighbours.iter().map(|neighbour| neighbour.flows.on_host()).collect::<Result<Vec<_>>>()?;
        let sides = frame.neighbours.iter().zip(&flows);
        let sides: Vec<_> =
            sides.map(|(it, flows)| (it.picture.host(), it.sign(), &flows.flows[it.side].matches[..])).collect();
        let blocks =
            Blocks { size: luma.size, blocks: cpu::assessed(self.estimator.device.level(), luma, &sides, slowest) };
        Ok(Some(LazyField::Host(exclude_still_background(blocks, frame.main))))
    }

    fn is_ready(&mut self, frame: &mut Waiting, hurry: bool) -> Result<bool> {
        if let Some(before) = &mut frame.before {
            if !before.settle(hurry)? {
                return Ok(false);
            }
            if !self.centred && !before.verdict.is_cut() {
                return Ok(true);
            }
        }
        let Some((next, repeats)) = &frame.next else { return Ok(frame.is_last) };
        if frame.after.is_none() {
            frame.after = Some(self.link_of([&frame.picture, next], 0, *repeats, 0..1)?);
        }
        frame.after.as_mut().map_or(Ok(true), |after| after.settle(hurry))
    }

    /// The link of one `side` of the latest two frames to the other.
    fn link(&mut self, pair: [&Matchable; 2], side: usize, repeats: bool) -> Result<Link> {
        if let Some(flows) = self.resting.clone() {
            let neighbour = Neighbour { picture: pair[1].clone(), flows, side, repeats };
            return Ok(Link { neighbour, asked: None, verdict: bytemuck::Zeroable::zeroed() });
        }
        let link = self.link_of(pair, side, repeats, usize::from(!self.centred)..2)?;
        self.resting = repeats.then(|| link.neighbour.flows.clone());
        Ok(link)
    }

    /// The same for any `pair`, with the flows of some `sides`.
    fn link_of(&self, pair: [&Matchable; 2], side: usize, repeats: bool, sides: Range<usize>) -> Result<Link> {
        let flows = self.estimator.flows(pair, sides)?;
        let (asked, picture) = (Some(flows.verdict()?), pair[1 - side].clone());
        Ok(Link {
            neighbour: Neighbour { picture, flows, side, repeats },
            asked,
            verdict: bytemuck::Zeroable::zeroed(),
        })
    }
}
