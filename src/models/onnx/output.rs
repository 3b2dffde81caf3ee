//! Finds the embedding in a model's output, going by its shape.

pub(super) struct Output {
    pub shape: Vec<usize>,
    pub values: Vec<f32>,
    pub input_is_channels_last: bool,
}

impl Output {
    /// Pictures are square, so a map's two equal sizes are its sides. If all three are equal, the
    /// channels are taken to be where the input has them.
    pub fn is_channels_last_map(&self) -> bool {
        let [1, height, width, channels] = self.shape[..] else { return false };
        height == width && width > 1 && (channels != width || self.input_is_channels_last)
    }

    pub fn into_embedding(mut self, channels_last_map: bool) -> Vec<f32> {
        match self.shape[..] {
            // A transformer's tokens: the first stands for the picture.
            [1, _, width] => {
                self.values.truncate(width);
                self.values
            }
            // Feature maps: the mean of each channel.
            [1, height, width, channels] if channels_last_map => {
                let sum = |channel| self.values.iter().skip(channel).step_by(channels).sum::<f32>();
                (0..channels).map(|channel| sum(channel) / (height * width) as f32).collect()
            }
            [1, _, height, width] if height == width && width > 1 => {
                self.values.chunks(height * width).map(|map| map.iter().sum::<f32>() / map.len() as f32).collect()
            }
            _ => self.values,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With the values 0, 1, 2 and so on.
    fn output(shape: &[usize], input_is_channels_last: bool) -> Output {
        let values = (0..shape.iter().product()).map(|value: usize| value as f32).collect();
        Output { shape: shape.to_vec(), values, input_is_channels_last }
    }

    fn embedding(output: Output) -> Vec<f32> {
        let channels_last_map = output.is_channels_last_map();
        output.into_embedding(channels_last_map)
    }

    #[test]
    fn tokens_give_the_first() {
        assert_eq!(embedding(output(&[1, 2, 3], false)), [0.0, 1.0, 2.0]);
    }

    #[test]
    fn a_channels_first_map_is_averaged() {
        assert_eq!(embedding(output(&[1, 3, 2, 2], true)), [1.5, 5.5, 9.5]);
    }

    #[test]
    fn a_channels_last_map_is_averaged() {
        assert_eq!(embedding(output(&[1, 2, 2, 3], false)), [4.5, 5.5, 6.5]);
    }

    #[test]
    fn a_cube_has_its_channels_where_the_input_has() {
        assert_eq!(embedding(output(&[1, 2, 2, 2], true)), [3.0, 4.0]);
        assert_eq!(embedding(output(&[1, 2, 2, 2], false)), [1.5, 5.5]);
    }

    #[test]
    fn a_collection_that_holds_whole_maps_still_gets_them() {
        assert_eq!(output(&[1, 2, 2, 3], true).into_embedding(false).len(), 12);
    }
}
