//! Tables from which a shader chooses by weight in one step: the alias method, built as Vose (1991) does.

/// Read by `resolve_choice`.
#[repr(C)]
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
pub struct Choice {
    kept: f32,
    alias: u32,
    probability: f32,
    alias_probability: f32,
}

/// A choice for each weight. If all are 0, all are equally likely.
pub fn choices(weights: &[f64]) -> Vec<Choice> {
    let (count, total) = (weights.len() as f64, weights.iter().sum::<f64>());
    let probability = |index: usize| if total > 0.0 { weights[index] / total } else { count.recip() };
    let choice = |index: usize, kept: f64, alias: usize| {
        // Shaders divide by a probability.
        let [probability, alias_probability] = [index, alias].map(|index| (probability(index) as f32).max(1e-20));
        Choice { kept: kept as f32, alias: alias as u32, probability, alias_probability }
    };
    let mut loads: Vec<f64> = (0..weights.len()).map(|index| probability(index) * count).collect();
    let mut choices: Vec<Choice> = (0..weights.len()).map(|index| choice(index, 1.0, index)).collect();
    let (mut light, mut heavy): (Vec<usize>, Vec<usize>) = (0..weights.len()).partition(|&index| loads[index] < 1.0);
    while let (Some(index), Some(&alias)) = (light.pop(), heavy.last()) {
        choices[index] = choice(index, loads[index], alias);
        loads[alias] -= 1.0 - loads[index];
        light.extend(heavy.pop_if(|alias| loads[*alias] < 1.0));
    }
    choices
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_index_is_chosen_as_often_as_its_weight_says() {
        let weights: Vec<f64> = (0..500).map(|index| f64::from(index * 37 % 101).powi(6)).collect();
        let (choices, total) = (super::choices(&weights), weights.iter().sum::<f64>());
        let mut shares = vec![0.0; weights.len()];
        for (index, choice) in choices.iter().enumerate() {
            shares[index] += f64::from(choice.kept) / 500.0;
            shares[choice.alias as usize] += f64::from(1.0 - choice.kept) / 500.0;
            assert_eq!(choice.alias_probability, choices[choice.alias as usize].probability);
        }
        for ((share, weight), choice) in shares.iter().zip(&weights).zip(&choices) {
            assert!((share - weight / total).abs() <= 1e-5 * share, "{share} for {}", weight / total);
            assert!((f64::from(choice.probability) - share).abs() <= 1e-5 * share + 2e-20);
        }
    }
}
