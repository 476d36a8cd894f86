//! The node sink of COPC.

use pc_core::Aabb;
use pc_laz::{
    Chunking,
    table::{self, Entry},
};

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
    Ok(Index { file, bounds })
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

/// The chunks of a file, which are its nodes with points.
struct Chunks {
    count: u32,
    /// The byte after the last.
    end: u64,
}

impl Index {
    /// Checks that `nodes` follow the head and each other without gaps.
    fn count_chunks(&self, nodes: &dyn PlacedNodes) -> Result<Chunks> {
        let mut chunks = Chunks {
            count: 0,
            end: self.head_size(),
        };
        nodes.for_each_in_file(&mut |node| {
            check(&node)?;
            if node.points == 0 {
                return Ok(());
            }
            if node.offset != chunks.end {
                let cause = format!(
                    "node {} does not start where the one before it ends",
                    node.key
                );
                return Err(Error::request(SUBJECT, cause, "Lay the nodes end to end."));
            }
            chunks.count += 1;
            chunks.end += node.size;
            Ok(())
        })?;
        Ok(chunks)
    }

    /// The file, with a first record that says where the root's page is.
    fn pointing_at(&self, root_page: [u64; 2], totals: &Totals) -> FileLayout {
        let mut file = self.file.clone();
        let first = &mut file.description.vlrs[0];
        let mut info = first.data.to_vec();
        put(&mut info, 40, root_page);
        put(&mut info, 56, totals.times.unwrap_or_default());
        first.data = info.into();
        file
    }
}

/// Returns its length.
fn write_chunk_table(nodes: &dyn PlacedNodes, chunks: u32, out: Sink) -> Result<u64> {
    const ENTRIES_AT_ONCE: u64 = 4096;
    let mut size = 0;
    let mut write = |bytes: Vec<u8>| {
        size += bytes.len() as u64;
        out(&bytes)
    };
    let mut table = table::Writer::new(chunks, Chunking::Variable);
    let mut entries = 0;
    nodes.for_each_in_file(&mut |node| {
        if node.points > 0 {
            table.push(Entry::new(node.points, node.size as u32));
        }
        entries += 1;
        match entries % ENTRIES_AT_ONCE {
            0 => write(table.take()),
            _ => Ok(()),
        }
    })?;
    write(table.finish())?;
    Ok(size)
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
        tail: Sink,
    ) -> Result<Frame> {
        let chunks = self.count_chunks(nodes)?;
        let hierarchy = pages::measure(nodes)?;
        let contents = Contents {
            totals,
            bounds: self.bounds,
            points_end: chunks.end,
            chunk_table_size: write_chunk_table(nodes, chunks.count, tail)?,
            own_evlr_size: Some(LONG_HEAD as u64 + hierarchy.size),
        };

        let mut record = Vlr::new(USER, 1000, "EPT hierarchy", Vec::new());
        record.extended = true;
        tail(&record.head(hierarchy.size))?;
        let pages_at = contents.evlrs_at() + LONG_HEAD as u64;
        pages::write(nodes, &hierarchy, pages_at, tail)?;
        tail(&self.file.evlrs())?;

        let file = self.pointing_at([pages_at, hierarchy.root_size], totals);
        Ok(Frame {
            head: file.head(SUBJECT, &contents)?,
            nodes: hierarchy.nodes,
            depth: hierarchy.depth,
        })
    }
}
