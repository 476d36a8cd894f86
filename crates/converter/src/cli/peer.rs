//! The flags that PotreeConverter takes and we do not.

struct Lacking {
    words: &'static [&'static str],
    /// Why, and what to use instead.
    advice: &'static str,
}

const LACKING: [Lacking; 4] = [
    Lacking {
        words: &["--chunkMethod"],
        advice: "it has one way of chunking. Leave the flag out",
    },
    Lacking {
        words: &["--keep-chunks"],
        advice: "it keeps unfinished work by itself. Use --resume to carry on, and \
         --temp-dir to place it",
    },
    Lacking {
        words: &["--no-chunking", "--no-indexing"],
        advice: "its phases do not run apart. Use --resume to skip what an interrupted \
         run finished",
    },
    Lacking {
        words: &["poisson_average", "--method=poisson_average"],
        advice: "averaging would change the points' colours. Use --method poisson",
    },
];

/// What to tell someone who gave `argument`, if it is one of those.
pub fn advice_for(argument: &str) -> Option<String> {
    let is_given = |word: &&str| {
        argument
            .strip_prefix(word)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('='))
    };
    let lacking = LACKING
        .iter()
        .find(|lacking| lacking.words.iter().any(is_given))?;
    Some(format!(
        "pcconv lacks PotreeConverter's '{argument}': {}.",
        lacking.advice
    ))
}
