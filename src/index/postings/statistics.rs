//! Three figures about each row's values, which weightings normalise by.

use bytes::Bytes;

use crate::error::Result;
use crate::index::format1;
use crate::storage::frame::{Frame, f32_at};

#[derive(Clone, Copy)]
pub(crate) enum Statistic {
    Maximum = 0,
    Sum = 1,
    SquareSum = 2,
}

const STATISTICS: [Statistic; 3] = [Statistic::Maximum, Statistic::Sum, Statistic::SquareSum];

/// One row's figures, indexed by [`Statistic`].
pub(super) type RowStatistics = [f32; STATISTICS.len()];

pub(super) fn statistics_of(values: impl Iterator<Item = f32>) -> RowStatistics {
    let mut maximum = 0f32;
    let mut sum = 0.0;
    let mut square_sum = 0.0;
    for value in values {
        // Faster than `max`, which has to mind NaN.
        maximum = if value > maximum { value } else { maximum };
        sum += f64::from(value);
        square_sum += f64::from(value).powi(2);
    }
    [maximum, sum as f32, square_sum as f32]
}

#[derive(Default)]
pub(super) struct StatisticsWriter {
    pub columns: [Vec<u8>; STATISTICS.len()],
    /// The sum of every row's values.
    pub mass: f64,
}

impl StatisticsWriter {
    pub fn rows(&self) -> usize {
        self.columns[Statistic::Sum as usize].len() / size_of::<f32>()
    }

    pub fn add(&mut self, row: RowStatistics) {
        self.mass += f64::from(row[Statistic::Sum as usize]);
        for (column, figure) in self.columns.iter_mut().zip(row) {
            column.extend(figure.to_le_bytes());
        }
    }
}

#[derive(Clone)]
pub(crate) struct Statistics {
    pub(super) frame: Frame,
    columns: [Bytes; STATISTICS.len()],
}

impl Statistics {
    /// In format 1, `frame` is the document table.
    pub(super) fn new(frame: Frame, rows: usize) -> Result<Self> {
        let ids_bytes = if frame.version() == format1::VERSION { rows * size_of::<u32>() } else { 0 };
        let column_bytes = rows * size_of::<f32>();
        if frame.body().len() < ids_bytes + STATISTICS.len() * column_bytes {
            return Err(frame.damaged("it lacks documents"));
        }
        let mut rest = frame.body().slice(ids_bytes..);
        Ok(Self { columns: STATISTICS.map(|_| rest.split_to(column_bytes)), frame })
    }

    /// A statistic of every row, as little-endian `f32`.
    pub fn column(&self, statistic: Statistic) -> &Bytes {
        &self.columns[statistic as usize]
    }

    pub fn get(&self, row: u32, statistic: Statistic) -> f32 {
        f32_at(self.column(statistic), row as usize)
    }

    pub(super) fn of_row(&self, row: u32) -> RowStatistics {
        STATISTICS.map(|statistic| self.get(row, statistic))
    }
}
