//! The geometry of a lattice's basis.
//!
//! Comparisons have some slack, so that a lattice with ties makes the same choices at every scale.

use crate::slices::largest;
pub(crate) type Vector = [f64; 3];

/// A point of a lattice, by its multiple of each vector.
pub(crate) type Index = [i32; 3];

const SLACK: f64 = 1e-9;

/// One to three vectors. The rest are zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Basis {
    pub all: [Vector; 3],
    pub rank: usize,
}

pub(super) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// a + factor · b
pub(super) fn plus(a: Vector, factor: f64, b: Vector) -> Vector {
    [0, 1, 2].map(|axis| factor.mul_add(b[axis], a[axis]))
}

/// Takes the multiple of `by` out of `vector` that leaves it shortest along `direction`.
fn shortened(vector: Vector, by: Vector, direction: Vector) -> Vector {
    let share = dot(vector, direction) / dot(by, direction);
    plus(vector, -(share - SLACK.copysign(share)).round(), by)
}

impl Basis {
    pub fn of(vectors: &[Vector]) -> Self {
        let all = [0, 1, 2].map(|i| vectors.get(i).copied().unwrap_or_default());
        Self { all, rank: vectors.len() }
    }

    pub fn vectors(&self) -> &[Vector] {
        &self.all[..self.rank]
    }

    pub fn lengths(&self) -> impl Iterator<Item = f64> {
        self.vectors().iter().map(|&vector| dot(vector, vector).sqrt())
    }

    pub fn shortest(&self) -> f64 {
        self.lengths().fold(f64::INFINITY, f64::min)
    }

    /// About how many cells it takes to be as long along each vector as along the longest.
    pub fn cells_in_cube(&self) -> f64 {
        let longest = self.lengths().fold(0.0, f64::max);
        self.lengths().map(|length| longest / length).product()
    }

    /// The cell's volume, area or length.
    pub fn volume(&self) -> f64 {
        self.edges().lengths().product()
    }

    pub fn point(&self, index: Index) -> Vector {
        (0..3).fold([0.0; 3], |sum, i| plus(sum, index[i].into(), self.all[i]))
    }

    pub fn scaled(&self, factors: [f64; 3]) -> Self {
        Self { all: [0, 1, 2].map(|i| self.all[i].map(|x| x * factors[i])), ..*self }
    }

    /// The sides of the axis-aligned box around the parallelepiped.
    pub fn sides(&self) -> Vector {
        [0, 1, 2].map(|axis| self.all.iter().map(|vector| vector[axis].abs()).sum())
    }

    /// The Gram–Schmidt vectors. They are the edges of a brick that tiles space as the cell does.
    pub fn edges(&self) -> Self {
        let mut edges = *self;
        for i in 0..self.rank {
            for j in 0..i {
                let (edge, earlier) = (edges.all[i], edges.all[j]);
                edges.all[i] = plus(edge, -dot(edge, earlier) / dot(earlier, earlier), earlier);
            }
        }
        edges
    }

    /// The vectors whose product with a point of the lattice gives its index.
    pub fn dual(&self) -> Self {
        let mut dual = *self;
        for i in 0..self.rank {
            let mut last = *self;
            last.all.swap(i, self.rank - 1);
            let height = last.edges().all[self.rank - 1];
            dual.all[i] = height.map(|x| x / dot(height, height));
        }
        dual
    }

    /// The largest multiple of each vector among the points within a cube of this half-width.
    pub fn limits(&self, radius: f64) -> Index {
        let limit = |dual: Vector| radius * dual.iter().map(|x| x.abs()).sum::<f64>() + SLACK;
        self.dual().all.map(|dual| limit(dual) as i32)
    }

    /// The points that lie strictly within a cube of this half-width.
    pub fn within(&self, radius: f64) -> impl Iterator<Item = Index> {
        indices(self.limits(radius))
            .filter(move |&index| largest(&self.point(index)) < radius * (1.0 - SLACK))
    }

    /// The origin, and the 2, 8 or 26 points around it.
    pub fn neighbours(&self) -> impl Iterator<Item = Index> + use<> {
        indices([0, 1, 2].map(|i| i32::from(i < self.rank)))
    }

    /// A basis of short vectors for the same lattice, whose brick is as near as can be to the axes.
    /// A triangular one, as programs for molecular dynamics write it, has its brick along them.
    pub fn compact(&self) -> Self {
        let reduced = self.reduced();
        let product = |basis: &Self| basis.lengths().product::<f64>();
        let size = |basis: &Self| basis.edges().sides().iter().sum::<f64>();
        let orders = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 0, 1], [1, 2, 0], [2, 1, 0]];
        let orders = orders.into_iter().filter(|order| (self.rank..3).all(|i| order[i] == i));
        let candidates = [*self, reduced].into_iter().flat_map(|basis| {
            orders.clone().map(move |order| Self { all: order.map(|i| basis.all[i]), ..basis })
        });
        candidates
            .map(|basis| basis.upright())
            .filter(|basis| product(basis) < 1.6 * product(&reduced))
            .reduce(
                |best, next| if size(&next) < size(&best) * (1.0 - SLACK) { next } else { best },
            )
            .unwrap_or(reduced)
    }

    /// With the same brick, and no vector that leans by more than half an earlier edge.
    fn upright(mut self) -> Self {
        let edges = self.edges();
        for i in 0..self.rank {
            for j in (0..i).rev() {
                self.all[i] = shortened(self.all[i], self.all[j], edges.all[j]);
            }
        }
        self
    }

    /// The reduction of Lenstra, Lenstra and Lovász.
    fn reduced(mut self) -> Self {
        loop {
            self = self.upright();
            let edges = self.edges().all;
            let is_out_of_order = |&i: &usize| {
                let (before, edge) = (dot(edges[i - 1], edges[i - 1]), dot(edges[i], edges[i]));
                edge + dot(self.all[i], edges[i - 1]).powi(2) / before < 0.99 * before
            };
            let Some(i) = (1..self.rank).find(is_out_of_order) else { return self };
            self.all.swap(i - 1, i);
        }
    }
}

/// All indices up to these sizes, in lexicographic order.
pub(super) fn indices([a, b, c]: Index) -> impl Iterator<Item = Index> {
    (-a..=a).flat_map(move |i| (-b..=b).flat_map(move |j| (-c..=c).map(move |k| [i, j, k])))
}

#[test]
fn a_skewed_basis_of_the_unit_cube_becomes_the_cube() {
    let skewed = Basis::of(&[[7.0, 2.0, 1.0], [3.0, 1.0, 0.0], [40.0, 13.0, 2.0]]);
    assert!((skewed.volume() - 1.0).abs() < 1e-10);
    assert_eq!(skewed.compact().sides(), [1.0; 3]);
}
