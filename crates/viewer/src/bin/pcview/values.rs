//! Parsers for the values of flags.

pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    pcconv::parse::numbers(text)
        .and_then(|all| all.try_into().ok())
        .ok_or_else(|| format!("give {N} numbers with commas between"))
}

pub fn range(text: &str) -> Result<[f64; 2], String> {
    let ends = numbers::<2>(text).ok().filter(|[low, high]| low < high);
    ends.ok_or_else(|| "give two numbers, the lower first, such as 0,10".into())
}

pub fn color(text: &str) -> Result<[u8; 3], String> {
    let channels = numbers::<3>(text)
        .ok()
        .filter(|rgb| rgb.iter().all(|channel| (0.0..=255.0).contains(channel)));
    channels
        .map(|rgb| rgb.map(|channel| channel as u8))
        .ok_or_else(|| "give 3 numbers from 0 to 255".into())
}

pub fn within<const LOW: u32, const HIGH: u32>(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|n| (f64::from(LOW)..=f64::from(HIGH)).contains(n))
        .ok_or_else(|| format!("give a number from {LOW} to {HIGH}"))
}

pub fn size(text: &str) -> Result<[u32; 2], String> {
    let sides = text
        .split_once(['x', 'X'])
        .and_then(|(width, height)| Some([width.parse().ok()?, height.parse().ok()?]));
    sides
        .filter(|sides| !sides.contains(&0))
        .ok_or_else(|| "give a width and a height, such as 1920x1080".into())
}
