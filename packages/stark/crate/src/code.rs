//! A systematic Reed-Solomon code across blocks. Cell by cell, shard i is the value at i of the polynomial that takes
//! the k blocks at 0 to k − 1. Encoding and decoding are the same interpolation, between different positions.

use p3_field::{Algebra, Field, PackedValue, PrimeCharacteristicRing, batch_multiplicative_inverse};

use crate::claim::write_cells;
use crate::config::Val;

type Packed = <Val as Field>::Packing;

/// Cells of each shard that are worked on together, so that all k tiles stay in the cache.
const TILE_CELLS: usize = 32;

/// For each position in `to`, the weights that give a polynomial's value there from its values at `from`.
pub fn lagrange(from: &[usize], to: &[usize]) -> Vec<Vec<Val>> {
    let product_at = |x: usize, skipped: usize| -> Val {
        from.iter().filter(|&&p| p != skipped).map(|&p| Val::from_usize(x) - Val::from_usize(p)).product()
    };
    let scales = batch_multiplicative_inverse(&from.iter().map(|&p| product_at(p, p)).collect::<Vec<_>>());
    to.iter().map(|&x| from.iter().zip(&scales).map(|(&p, &scale)| product_at(x, p) * scale).collect()).collect()
}

/// From the shards at the distinct positions `from`, end to end in `cells`, makes those at positions 0 to `count` − 1.
/// Cells past the end of `cells` are zero.
pub fn interpolate(cells: &[Val], shard_cells: usize, from: &[usize], count: usize) -> Vec<u8> {
    let mut output = vec![0; count * shard_cells * 8];
    for (shard, &position) in cells.chunks(shard_cells).zip(from).filter(|&(_, &position)| position < count) {
        write_cells(shard, &mut output[position * shard_cells * 8..]);
    }
    let missing: Vec<usize> = (0..count).filter(|position| !from.contains(position)).collect();
    if missing.is_empty() {
        return output;
    }
    let weights = lagrange(from, &missing);
    let mut columns = Packed::zero_vec(TILE_CELLS / Packed::WIDTH * from.len());
    let mut tile = [Packed::ZERO; TILE_CELLS / Packed::WIDTH];
    for start in (0..shard_cells).step_by(TILE_CELLS) {
        for (offset, column) in (start..).step_by(Packed::WIDTH).zip(columns.chunks_mut(from.len())) {
            for (shard, packed) in column.iter_mut().enumerate() {
                let at = shard * shard_cells + offset;
                *packed = Packed::from_fn(|lane| cells.get(at + lane).copied().unwrap_or_default());
            }
        }
        // The last tile runs over into the next shard. Those lanes are computed, and dropped here.
        let kept = TILE_CELLS.min(shard_cells - start);
        for (position, weights) in missing.iter().zip(&weights) {
            for (packed, column) in tile.iter_mut().zip(columns.chunks(from.len())) {
                *packed = <Packed as Algebra<Val>>::batched_linear_combination(column, weights);
            }
            write_cells(&Packed::unpack_slice(&tile)[..kept], &mut output[(position * shard_cells + start) * 8..]);
        }
    }
    output
}
