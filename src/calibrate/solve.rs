//! Small systems of equations, and least squares.

/// Solves the equations whose `rows` each end in their right side. `None` if they are singular.
pub(super) fn linear(mut rows: Vec<Vec<f64>>) -> Option<Vec<f64>> {
    let count = rows.len();
    for column in 0..count {
        let largest = (column..count).max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs()))?;
        rows.swap(column, largest);
        let pivot: Vec<_> = rows[column].iter().map(|value| value / rows[column][column]).collect();
        for row in &mut rows {
            let times = row[column];
            row.iter_mut().zip(&pivot).for_each(|(value, pivot)| *value -= times * pivot);
        }
        rows[column] = pivot;
    }
    rows.iter().map(|row| Some(row[count]).filter(|value| value.is_finite())).collect()
}

/// Changes the first `free` parameters, which should be near 1 in size, to lower the sum of the squared `residuals`.
/// This is the method of Levenberg and Marquardt.
pub(super) fn least_squares(parameters: &mut Vec<f64>, free: usize, residuals: &dyn Fn(&[f64]) -> Vec<f64>) {
    const NUDGE: f64 = 1e-6;
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (mut errors, mut damping) = (residuals(parameters), 1e-6);
    for _ in 0..30 {
        let slope = |index: usize| -> Vec<f64> {
            let mut nudged = parameters.clone();
            nudged[index] += NUDGE;
            residuals(&nudged).iter().zip(&errors).map(|(nudged, own)| (nudged - own) / NUDGE).collect()
        };
        let slopes: Vec<_> = (0..free).map(slope).collect();
        let equation = |own: &Vec<f64>| slopes.iter().chain([&errors]).map(|other| dot(own, other)).collect();
        let (normal, cost): (Vec<Vec<f64>>, _) = (slopes.iter().map(equation).collect(), dot(&errors, &errors));
        loop {
            let (mut rows, mut tried) = (normal.clone(), parameters.clone());
            rows.iter_mut().enumerate().for_each(|(index, row)| row[index] += damping);
            tried.iter_mut().zip(linear(rows).unwrap_or_default()).for_each(|(value, step)| *value -= step);
            let left = residuals(&tried);
            if dot(&left, &left) < cost {
                (*parameters, errors, damping) = (tried, left, damping / 10.0);
                break;
            }
            damping *= 10.0;
            if damping > 1e6 {
                return;
            }
        }
        if dot(&errors, &errors) > 0.999 * cost {
            return;
        }
    }
}
