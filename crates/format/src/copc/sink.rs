//! The node sink of COPC.

use pc_core::Aabb;
use pc_laz::{Chunking, table::Entry};

use super::{MAX_LEVEL, USER, pages};
use crate::{
    Error, Metadata, Result,
    las::{
        Description, Vlr,
        encode::Compressor,
        frame::{Contents, FileLayout, tally},
        vlr::LONG_HEAD,
    },
    model::{
        bytes::{Sink, put},
        order::in_order_of_time,
        schema::Schema,
    },
    sink::{Frame, NodeEncoder, NodeRecords, OctreeIndex, PlacedNode, PlacedNodes, Totals, hold},
    storage::Storage,
};

const SUBJECT: &str = "COPC";
const INFO_SIZE: usize = 160;

fn compressor(description: &Description) -> Result<Compressor> {
    match description.point_format() {
        6..=8 => Compressor::new(description, Chunking::Variable),
        other => Err(Error::request(
            SUBJECT,
            format_args!("point format {other} is not allowed"),
            "Use 6, 7 or 8.",
        )),
    }
}

struct Encoder {
    description: Description,
    compressor: Compressor,
}

/// Encodes nodes whose records are laid out as the attributes of `description`, each as one LAZ
/// chunk. It changes the order of a node's points.
pub fn encoder(description: Description) -> Result<impl NodeEncoder> {
    Ok(Encoder {
        compressor: compressor(&description)?,
        description,
    })
}

impl Encoder {
    /// Counts `records` in the totals, and makes LAS records of them.
    fn pack(&self, records: &[u8], totals: &mut Totals) -> Vec<u8> {
        tally(&self.description, records, totals);
        let mut las = Vec::new();
        self.description.layout.pack(records, &mut las);
        las
    }
}

impl NodeEncoder for Encoder {
    fn encode(&self, node: &mut dyn NodeRecords, totals: &mut Totals, out: Sink) -> Result<()> {
        if node.size() == 0 {
            return Ok(());
        }
        let attributes = self.description.attributes();
        let chunk = match hold(node, attributes.stride())? {
            Some(records) => {
                // LAZ predicts each point from the one before.
                let sorted = in_order_of_time(attributes, records);
                self.compressor.chunk(&self.pack(&sorted, totals))?
            }
            None => self.compressor.streamed_chunk(|compress| {
                node.read(&mut |records| compress(&self.pack(records, totals)))
            })?,
        };
        out(&chunk)
    }
}

struct Index {
    /// Its first record is COPC's, without the hierarchy's place and the times.
    file: FileLayout,
    compressor: Compressor,
    bounds: Aabb,
}

/// Writes the header, the chunk table and the hierarchy of a file like `description`, as LAS 1.4.
/// `metadata` gives the cube, the spacing and the bounds of the points, and its `description`
/// becomes that of COPC's first record.
///
/// Some readers take the octree's cube from that record, and others derive it from the header's
/// lowest corner and longest side. So the cube must start at the points' lowest corner and end
/// within a step of their highest, and the header's longest side is made the cube's.
pub fn index(
    mut description: Description,
    metadata: &Metadata,
) -> Result<impl OctreeIndex + use<>> {
    let compressor = compressor(&description)?;
    let bounds = header_bounds(metadata)?;
    description.use_version_1_4();
    description.set_claims_wkt(true);
    description.widen_ranges(&metadata.attributes);
    let mut file = FileLayout::new(description, Some(&compressor))?;

    let center = metadata.cube.center();
    let half_side = metadata.cube.size().max_element() / 2.0;
    let mut info = vec![0; INFO_SIZE];
    put(
        &mut info,
        0,
        [center.x, center.y, center.z, half_side, metadata.spacing],
    );
    file.description
        .vlrs
        .insert(0, Vlr::new(USER, 1, &metadata.description, info));
    Ok(Index {
        file,
        compressor,
        bounds,
    })
}

fn header_bounds(metadata: &Metadata) -> Result<Aabb> {
    let mut bounds = metadata.bounds();
    let longest = bounds.size().max_position();
    let excess = metadata.cube.max[longest] - bounds.max[longest];
    if metadata.cube.min != bounds.min || !(0.0..=metadata.grid.scale[longest]).contains(&excess) {
        let cause = "the cube is not the smallest around the points, so readers would \
         disagree on its nodes";
        return Err(Error::request(
            SUBJECT,
            cause,
            "Start it at their lowest corner, with their longest side.",
        ));
    }
    bounds.max[longest] = metadata.cube.max[longest];
    Ok(bounds)
}

fn check(node: &PlacedNode) -> Result<()> {
    let cause = if node.key.level() > MAX_LEVEL {
        format!(
            "node {} is deeper than the limit of {MAX_LEVEL} levels",
            node.key
        )
    } else if node.size.max(node.points.into()) > i32::MAX as u64 {
        format!("node {} is past the limit of 2 GiB", node.key)
    } else {
        return Ok(());
    };
    Err(Error::unsupported(
        SUBJECT,
        cause,
        "Write LAZ or Potree, or leave out the far strays and duplicates.",
    ))
}

impl Index {
    /// The table of `chunks`, which must follow the head and each other without gaps.
    fn chunk_table(&self, chunks: &[PlacedNode]) -> Result<Vec<u8>> {
        let mut table = Vec::new();
        let mut end = self.head_size();
        for chunk in chunks {
            if chunk.offset != end {
                let cause = format!(
                    "node {} does not start where the one before it ends",
                    chunk.key
                );
                return Err(Error::request(SUBJECT, cause, "Lay the nodes end to end."));
            }
            table.push(Entry::new(chunk.points, chunk.size as u32));
            end += chunk.size;
        }
        Ok(self.compressor.chunk_table(&table))
    }

    /// The file with its hierarchy, which becomes the first record after the points.
    fn with_hierarchy(&self, tree: &[PlacedNode], contents: &Contents) -> FileLayout {
        let pages_at = contents.evlrs_at() + LONG_HEAD as u64;
        let pages = pages::lay_out(tree, pages_at);
        let mut file = self.file.clone();
        let vlrs = &mut file.description.vlrs;

        let mut info = vlrs[0].data.to_vec();
        put(&mut info, 40, [pages_at, pages.root_size]);
        put(&mut info, 56, contents.totals.times.unwrap_or_default());
        vlrs[0].data = info.into();

        let mut hierarchy = Vlr::new(USER, 1000, "EPT hierarchy", pages.bytes);
        hierarchy.extended = true;
        vlrs.insert(1, hierarchy);
        file
    }
}

impl OctreeIndex for Index {
    fn head_size(&self) -> u64 {
        self.file.head_size()
    }

    fn write(
        &self,
        nodes: &dyn PlacedNodes,
        totals: &Totals,
        _storage: &dyn Storage,
    ) -> Result<Frame> {
        let mut chunks = Vec::new();
        nodes.for_each(&mut |node| {
            chunks.extend((node.points > 0).then_some(node));
            check(&node)
        })?;
        chunks.sort_by_key(|chunk| chunk.offset);
        let contents = Contents {
            totals,
            bounds: self.bounds,
            points_end: chunks
                .last()
                .map_or(self.head_size(), |last| last.offset + last.size),
            chunk_table: &self.chunk_table(&chunks)?,
        };
        let tree = pages::with_ancestors(&chunks);
        let file = self.with_hierarchy(&tree, &contents);
        Ok(Frame {
            head: file.head(SUBJECT, &contents)?,
            tail: file.tail(&contents),
            nodes: tree.len() as u64,
            depth: tree.iter().map(|node| node.key.level()).max().unwrap_or(0),
        })
    }
}
