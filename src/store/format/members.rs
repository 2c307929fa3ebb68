//! Tells whether an archive's operators are those of its transfer set.
//!
//! Listing the members of one cone takes as long as listing its whole level, which is longer than
//! hashing the cone's archive, and a plan opens many cones of a level. So a process lists each
//! level once, and remembers a digest for each cone.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use blake3::Hash;

use crate::host::PerProcess;
use crate::symmetry::{Cone, Transfer, TransferSet};

type Member = (Transfer, u32);

/// A transfer set's fields, with only the number of cones along an edge in place of its cone.
type Level = (u32, u32, u32, bool, Option<u32>);

/// The digest of each cone that has members, or of the whole level if it has no cones.
type Digests = BTreeMap<Option<Cone>, Hash>;

static LEVELS: PerProcess<Mutex<BTreeMap<Level, Arc<OnceLock<Digests>>>>> = PerProcess::new();

/// Whether `stored` equals [`TransferSet::members`].
pub(in crate::store) fn are_members(
    stored: impl Iterator<Item = Member>,
    set: TransferSet,
) -> bool {
    let TransferSet { near, parent_near, reach, reduced, cone } = set;
    let level = (near, parent_near, reach, reduced, cone.map(|cone| cone.per_edge));
    let known = Arc::clone(
        LEVELS.get().lock().unwrap_or_else(PoisonError::into_inner).entry(level).or_default(),
    );
    let expected = known.get_or_init(|| digests(set)).get(&cone).copied();
    digest(stored) == expected.unwrap_or_else(|| digest([]))
}

fn digests(set: TransferSet) -> Digests {
    let mut cones: BTreeMap<Option<Cone>, Vec<Member>> = BTreeMap::new();
    for (t, multiplicity) in (TransferSet { cone: None, ..set }).members() {
        let cone = set.cone.map(|cone| Cone::of(t, cone.per_edge));
        cones.entry(cone).or_default().push((t, multiplicity));
    }
    cones.into_iter().map(|(cone, members)| (cone, digest(members))).collect()
}

fn digest(members: impl IntoIterator<Item = Member>) -> Hash {
    let flatten = |([x, y, z], multiplicity): Member| [x, y, z, multiplicity.cast_signed()];
    let words: Vec<[i32; 4]> = members.into_iter().map(flatten).collect();
    blake3::hash(bytemuck::cast_slice(&words))
}
