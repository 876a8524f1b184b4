//! Fills in the second trace. For an invalid matrix it does what it can, and some constraint then fails.

use p3_field::{Field, PrimeCharacteristicRing, PrimeField64, batch_multiplicative_inverse};
use p3_matrix::dense::RowMajorMatrix;

use crate::air::{END, END_INVERSE, LEFT, LIVE, RuleAir, STEP, SUM};
use crate::claim::parts;
use crate::config::{Ext, LOG_BLOWUP, Val};
use crate::statement::Kind;

/// A zero matrix with room for its extension, which is then made in place.
pub fn zero_matrix(height: usize, width: usize) -> RowMajorMatrix<Val> {
    let mut values = Vec::with_capacity((height * width) << LOG_BLOWUP);
    values.resize(height * width, Val::ZERO);
    RowMajorMatrix::new(values, width)
}

/// Inverts every entry of a column but the zeros.
fn invert_column(matrix: &mut RowMajorMatrix<Val>, column: usize) {
    let entries: Vec<&mut Val> = matrix.rows_mut().map(|row| &mut row[column]).filter(|x| !x.is_zero()).collect();
    let inverses = batch_multiplicative_inverse(&entries.iter().map(|x| **x).collect::<Vec<_>>());
    for (entry, inverse) in entries.into_iter().zip(inverses) {
        *entry = inverse;
    }
}

fn decompose(value: Val, weights: &[Val], tops: &[u64], digits: &mut [Val]) {
    let mut rest = value.as_canonical_u64();
    for i in (0..tops.len()).rev() {
        let weight = weights[i].as_canonical_u64();
        let digit = (rest / weight).min(tops[i]);
        rest -= digit * weight;
        digits[i] = Val::from_u64(digit);
    }
}

/// Rows past the end of `cells` are zero.
pub fn witness(air: &RuleAir, cells: &[Val]) -> RowMajorMatrix<Val> {
    let RuleAir { statement, claim, jump } = *air;
    let zeros = Val::zero_vec(statement.width);
    let cells_at = |i: usize| cells.get(i * statement.width..(i + 1) * statement.width).unwrap_or(&zeros);
    let mut matrix = zero_matrix(statement.height(), statement.witness_width);
    let mut sum = Ext::ZERO;
    let mut totals = Val::zero_vec(statement.checks.len());

    for (i, row) in matrix.values.chunks_mut(statement.witness_width).enumerate().rev() {
        let step = i % statement.block_rows;
        let end = step == statement.block_rows - 1;
        row[LIVE] = Val::from_bool(i < statement.rows);
        row[LEFT] = Val::from_usize(statement.rows.saturating_sub(i));
        row[STEP] = Val::from_usize(step);
        row[END] = Val::from_bool(end);
        row[END_INVERSE] = -Val::from_usize(statement.block_rows - 1 - step);
        sum = sum * if end { jump } else { claim.fingerprinter.r } + claim.fingerprinter.fold_row(cells_at(i));
        row[SUM..SUM + 2].copy_from_slice(&parts(sum));

        let values: Vec<Val> = statement.evaluate(cells_at(i), cells_at(i + 1));
        for (check, total) in statement.checks.iter().zip(&mut totals) {
            if i + usize::from(check.pair) >= statement.rows {
                continue;
            }
            let value = values[check.node];
            match &check.kind {
                Kind::Range { weights, tops } => decompose(value, weights, tops, &mut row[check.column..]),
                Kind::NonZero => row[check.column] = value,
                Kind::Total { .. } => {
                    *total += value;
                    row[check.column] = *total;
                }
            }
        }
    }

    invert_column(&mut matrix, END_INVERSE);
    for check in statement.checks.iter().filter(|check| matches!(check.kind, Kind::NonZero)) {
        invert_column(&mut matrix, check.column);
    }
    matrix
}
