use p3_field::PrimeCharacteristicRing;

use crate::claim::read_cells;
use crate::code::interpolate;
use crate::config::Val;

/// Shards at `positions` whose every cell is a polynomial of degree below k, evaluated directly.
fn evaluations(k: usize, shard_cells: usize, positions: &[usize]) -> Vec<Val> {
    let cell = |x: usize, index: usize| -> Val {
        let coefficient = |power: usize| Val::from_usize(index * k + power + 2).exp_u64(77);
        Val::from_usize(x).powers().take(k).enumerate().map(|(power, x)| x * coefficient(power)).sum()
    };
    positions.iter().flat_map(|&x| (0..shard_cells).map(move |index| cell(x, index))).collect()
}

#[test]
fn interpolates_from_any_positions_at_every_edge_of_a_tile() {
    for shard_cells in [1, 31, 32, 33, 65] {
        for (from, count) in [(&[0][..], 3), (&[0, 1], 4), (&[6, 1, 4], 3), (&[255, 0, 128, 7], 256)] {
            let shards = interpolate(&evaluations(from.len(), shard_cells, from), shard_cells, from, count);
            let all: Vec<usize> = (0..count).collect();
            assert_eq!(read_cells(&shards).unwrap(), evaluations(from.len(), shard_cells, &all));
        }
    }
}

#[test]
fn takes_missing_cells_as_zero() {
    let cells = evaluations(3, 5, &[0, 1, 2]);
    for length in 0..cells.len() {
        let mut padded = cells[..length].to_vec();
        padded.resize(cells.len(), Val::ZERO);
        assert_eq!(interpolate(&cells[..length], 5, &[0, 1, 2], 7), interpolate(&padded, 5, &[0, 1, 2], 7));
    }
}
