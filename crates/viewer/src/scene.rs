//! What is streamed for one set of clouds. It starts again when they or their lists' contents
//! change.

use std::{
    collections::{BTreeSet, VecDeque},
    sync::Arc,
};

use crate::{
    draw::Passes,
    frame::{Frame, Pool, Residency, SURFEL_ROOM, SurfelCache, Surfels},
    maps::Maps,
    status::Status,
    stream::{Estimated, Request, Stream},
    warning::Warning,
};

/// However high the upload cap, loaders pause when this many points wait for upload.
const MOST_READY_POINTS: u64 = 4_000_000;

pub(crate) struct Scene {
    pub stream: Stream,
    pub residency: Residency,
    pub surfels: SurfelCache,
    /// The classes that the surfels were estimated without.
    hidden_classes: BTreeSet<u8>,
    pub maps: Option<Maps>,
    /// Whether a node of some cut has found no room on the GPU.
    pub has_overflowed: bool,
    /// The nodes that the GPU lacks, as rising indices into the cut.
    missing: Vec<usize>,
    seen_events: u64,
}

impl Scene {
    pub fn new(stream: Stream, pool: Pool, maps: Option<Maps>) -> Self {
        Self {
            stream,
            residency: Residency::new(pool),
            surfels: SurfelCache::new(SURFEL_ROOM),
            hidden_classes: BTreeSet::new(),
            maps,
            has_overflowed: false,
            missing: Vec::new(),
            seen_events: 0,
        }
    }

    /// Takes up the newest cut, and uploads lists that have arrived.
    pub fn advance(&mut self, request: Request, upload_cap: u64, passes: &mut Passes) -> Status {
        let snapshot = self.stream.request(request);
        self.seen_events = snapshot.events;
        if !Arc::ptr_eq(&snapshot.cut, &self.residency.cut) {
            self.missing = self.residency.adopt(snapshot.cut.clone());
            self.ask_for_missing(upload_cap);
        }
        let uploaded_points = self.upload(upload_cap, passes);
        self.upload_surfels(passes);
        Status {
            uploaded_points,
            is_uploading: uploaded_points > 0,
            pending_nodes: self.missing.len() as u64,
            converged: snapshot.is_final
                && self.missing.is_empty()
                && self.stream.replacements().is_empty(),
            gpu_bytes: self.residency.pool.bytes(),
            cpu_bytes: self.stream.cached_bytes(),
            traversal_time: snapshot.cut.traversal_time,
            ..Status::default()
        }
    }

    /// Whether nodes of the cut are yet to arrive.
    pub fn is_loading(&self) -> bool {
        !self.missing.is_empty()
    }

    /// The points that are left must close the gaps, so other classes need new surfels.
    pub fn hide_classes(&mut self, classes: &BTreeSet<u8>) {
        if self.hidden_classes != *classes {
            self.hidden_classes.clone_from(classes);
            self.surfels = SurfelCache::new(SURFEL_ROOM);
        }
    }

    /// Asks for the surfels that `frame` lacks. Returns whether there are any.
    pub fn ask_for_surfels(&mut self, frame: &Frame) -> bool {
        let cut = &self.residency.cut;
        let near = frame.near_nodes.iter().copied();
        let id = |index: usize| cut.briefs[index].id();
        self.surfels.keep(near.clone().map(id));
        let lacking: VecDeque<_> = near
            .filter(|&index| self.surfels.get(id(index)) == Surfels::Lacking)
            .collect();
        let is_lacking = !lacking.is_empty();
        self.stream.want_surfels(cut, lacking, &self.hidden_classes);
        is_lacking
    }

    fn upload_surfels(&mut self, passes: &Passes) {
        for Estimated {
            node,
            surfels,
            hidden_classes,
        } in self.stream.collect_surfels()
        {
            if hidden_classes == self.hidden_classes
                && let Some(first) = self.surfels.admit(node, surfels.len() as u32)
            {
                passes.upload_surfels(first, &surfels);
            }
        }
    }

    /// Blocks until another thread has something new.
    pub fn wait(&mut self, warnings: &mut Vec<Warning>) {
        match &mut self.maps {
            Some(maps) if maps.is_loading() => maps.wait(warnings),
            _ => self.stream.wait(self.seen_events),
        }
    }

    fn ask_for_missing(&self, upload_cap: u64) {
        let ready_limit = upload_cap.saturating_mul(2).clamp(1, MOST_READY_POINTS) as usize;
        self.stream
            .want(&self.residency.cut, &self.missing, ready_limit);
    }

    /// Returns how many points were uploaded.
    fn upload(&mut self, upload_cap: u64, passes: &mut Passes) -> u64 {
        let arrivals = self
            .stream
            .collect(&self.residency.cut, &mut self.missing, upload_cap);
        let still_missing = self.missing.len();
        let mut uploaded_points = 0;
        let mut first_without_room = None;
        for arrival in arrivals {
            match self
                .residency
                .admit(arrival.index, *arrival.list.info(), &mut self.missing)
            {
                Some(slot) => passes.upload(&self.residency.pool, &slot, arrival.list.bytes()),
                None => first_without_room = first_without_room.or(Some(arrival.index)),
            }
            uploaded_points += arrival.list.info().len().max(1) as u64;
        }
        let has_displaced = self.missing.len() > still_missing;
        if has_displaced || first_without_room.is_some() {
            self.missing
                .retain(|&index| first_without_room.is_none_or(|first| index < first));
            self.missing.sort_unstable();
            self.ask_for_missing(upload_cap);
        }
        self.has_overflowed |= first_without_room.is_some();
        uploaded_points
    }
}
