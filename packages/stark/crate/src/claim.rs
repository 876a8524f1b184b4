//! A claim is the shards' root R, the matrix's commitment C, and a fingerprint yⱼ of each block. The challenges γ and
//! r are drawn after R and C, and β after y. The fingerprint of a block or a shard is Σᵢ rⁱ Σ꜀ γᶜ · cell(i, c).

use p3_blake3::Blake3;
use p3_challenger::{CanObserve, FieldChallenger};
use p3_field::integers::QuotientMap;
use p3_field::{Algebra, BasedVectorSpace, PrimeCharacteristicRing, PrimeField64};

use crate::code::lagrange;
use crate::config::{Challenger, Digest, Ext, Val};
use crate::statement::Statement;

const DOMAIN: &[u8] = b"dare-consensus/stark/proof/1";
const ROOTS_BYTES: usize = 64;

/// Refuses anything but whole, canonical elements, so that each has one encoding.
pub fn read_cells(bytes: &[u8]) -> Option<Vec<Val>> {
    let (words, []) = bytes.as_chunks() else { return None };
    let mut cells = Vec::with_capacity(words.len());
    for word in words {
        cells.push(Val::from_canonical_checked(u64::from_le_bytes(*word))?);
    }
    Some(cells)
}

pub fn write_cells(cells: &[Val], bytes: &mut [u8]) {
    for (word, cell) in bytes.as_chunks_mut().0.iter_mut().zip(cells) {
        *word = cell.as_canonical_u64().to_le_bytes();
    }
}

pub fn parts(value: Ext) -> [Val; 2] {
    std::array::from_fn(|i| value.as_basis_coefficients_slice()[i])
}

pub struct Fingerprinter {
    pub gamma: Ext,
    pub r: Ext,
    /// The two coordinates of the powers of γ, one power for each column.
    pub powers: [Vec<Val>; 2],
    challenger: Challenger,
}

impl Fingerprinter {
    /// `roots` is R followed by C.
    pub fn new(statement: &Statement, roots: &[u8]) -> Self {
        let mut challenger = Challenger::from_hasher([DOMAIN, &statement.encoded, roots].concat(), Blake3);
        let gamma: Ext = challenger.sample_algebra_element();
        let r = challenger.sample_algebra_element();
        let powers = [0, 1].map(|i| gamma.powers().take(statement.width).map(|power| parts(power)[i]).collect());
        Self { gamma, r, powers, challenger }
    }

    pub fn fold_row(&self, row: &[Val]) -> Ext {
        Ext::from_basis_coefficients_fn(|i| Val::batched_linear_combination(row, &self.powers[i]))
    }

    fn fingerprint(&self, block: &[Val]) -> Ext {
        block.chunks(self.powers[0].len()).rev().fold(Ext::ZERO, |sum, row| sum * self.r + self.fold_row(row))
    }

    /// y, as a claim holds it. Rows past the end of `cells` are zero.
    pub fn blocks(&self, statement: &Statement, cells: &[Val]) -> Vec<u8> {
        let mut y = vec![0; 16 * statement.blocks];
        for (bytes, block) in y.chunks_mut(16).zip(cells.chunks(statement.block_cells())) {
            write_cells(&parts(self.fingerprint(block)), bytes);
        }
        y
    }
}

pub struct Claim {
    pub commitment: Digest,
    pub fingerprinter: Fingerprinter,
    pub beta: Ext,
    /// The transcript after β.
    pub challenger: Challenger,
    y: Vec<Ext>,
}

impl Claim {
    pub fn parse(statement: &Statement, bytes: &[u8]) -> Option<Self> {
        let (roots, y) = bytes.split_at_checked(ROOTS_BYTES)?;
        let y = read_cells(y).filter(|y| y.len() == 2 * statement.blocks)?;
        let fingerprinter = Fingerprinter::new(statement, roots);
        let mut challenger = fingerprinter.challenger.clone();
        challenger.observe_slice(&y);
        let beta = challenger.sample_algebra_element();
        let commitment = *roots.last_chunk()?;
        Some(Self { commitment, fingerprinter, beta, challenger, y: Ext::reconstitute_from_base(y) })
    }

    /// Σⱼ βʲ · yⱼ
    pub fn folded(&self) -> Ext {
        self.y.iter().rev().fold(Ext::ZERO, |sum, &y| sum * self.beta + y)
    }

    /// Whether the shard's fingerprint is the symbol at `position` in the encoding of y.
    pub fn matches(&self, statement: &Statement, position: usize, shard: &[u8]) -> bool {
        let blocks: Vec<usize> = (0..statement.blocks).collect();
        let symbol: Ext = self.y.iter().zip(&lagrange(&blocks, &[position])[0]).map(|(&y, &weight)| y * weight).sum();
        read_cells(shard).is_some_and(|cells| {
            cells.len() == statement.block_cells() && self.fingerprinter.fingerprint(&cells) == symbol
        })
    }
}
