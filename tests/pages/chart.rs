//! The page of `tracejit bench --html`.

use crate::browser::ask;
use crate::folder::Folder;
use serde_json::json;

pub fn the_chart_has_a_bar_for_each_time_and_text_for_each_problem() {
    let folder =
        Folder::with(&[("<b>.scm", "(do ((i 0 (+ i 1))) ((= i 200000)))"), ("bad.scm", "(error \"<b>broken\")")]);
    folder.run(&["bench", "--json=results.json", "--runs=2", "--html=chart.html", "<b>.scm", "bad.scm"]);
    let answer = ask(
        &folder.read("chart.html"),
        r##"return { programs: texts(".program"), bars: all(".bar").length, mean: text("#means b"),
                     problems: texts(".problem").filter((text) => text.includes("<b>broken")).length };"##,
    );
    let mean = folder.json("results.json")["contenders"][0]["mean_speedup"].as_f64().expect("it is a number");
    let mean = format!("{mean:.2}×");
    assert_eq!(answer, json!({"programs": ["<b>.scm", "bad.scm"], "bars": 2, "problems": 2, "mean": mean}));
}
