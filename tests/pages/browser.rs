//! Asks questions of a page in headless Chromium, which sees a copy of that one file and no network.

use crate::folder::Folder;
use serde_json::Value;
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

/// Chromium's sandbox needs a user other than root.
const NOBODY: u32 = 65534;

const OPTIONS: &[&str] = &[
    "--headless",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1400,1000",
    "--user-data-dir=profile",
    "--dump-dom",
];

const WATCH: &str = "<script>const faults = []; window.onerror = (message) => faults.push(message);</script>";

/// What the tests' scripts may use. `follow` does at once what a click on a link to a trace does a moment later.
const VOCABULARY: &str = r#"
    const all = (selector) => [...document.querySelectorAll(selector)];
    const texts = (selector) => all(selector).map((node) => node.textContent);
    const text = (selector) => texts(selector).join("\n");
    const click = (node) => node.dispatchEvent(new MouseEvent("click", { bubbles: true, cancelable: true }));
    const follow = (link) => { location.hash = link.hash; window.dispatchEvent(new Event("hashchange")); };
"#;

pub fn is_installed() -> bool {
    Command::new("chromium").arg("--version").output().is_ok()
}

/// Runs `script` as a function after the page's own scripts, and returns its result. No script may fail.
pub fn ask(page: &str, script: &str) -> Value {
    let probe = format!(
        "<script>{{ let answer = null; {VOCABULARY}
         try {{ answer = (() => {{ {script} }})(); }} catch (error) {{ faults.push(error.stack); }}
         document.documentElement.textContent = `<${{encodeURIComponent(JSON.stringify([faults, answer]))}}>`; }}</script>"
    );
    let folder = Folder::with(&[("page.html", &(page.replacen("<title>", &format!("{WATCH}<title>"), 1) + &probe))]);
    let home = folder.path("");
    let mut chromium = Command::new("chromium");
    chromium.args(OPTIONS).arg(format!("file://{}", folder.path("page.html").display())).env("HOME", &home);
    if fs::metadata(&home).expect("the folder exists").uid() == 0 {
        std::os::unix::fs::chown(&home, Some(NOBODY), Some(NOBODY)).expect("root may give its folder away");
        fs::set_permissions(folder.path("page.html"), Permissions::from_mode(0o644)).expect("the file is ours");
        chromium.uid(NOBODY).gid(NOBODY);
    }
    let child = folder.spawn(&mut chromium);
    let ended = folder.wait(child.expect("`chromium` must be on the PATH"));
    let encoded = ended.stdout.split_once("&lt;").and_then(|(_, rest)| rest.split_once("&gt;"));
    let (encoded, _) = encoded.unwrap_or_else(|| panic!("Chromium gave no answer:\n{}", ended.stderr));
    let (faults, answer): (Vec<String>, Value) = serde_json::from_slice(&decode(encoded)).expect("the answer is JSON");
    assert!(faults.is_empty(), "{faults:#?}");
    answer
}

fn decode(encoded: &str) -> Vec<u8> {
    let mut parts = encoded.split('%');
    let mut bytes = parts.next().unwrap_or("").as_bytes().to_vec();
    for part in parts {
        bytes.push(u8::from_str_radix(&part[..2], 16).expect("two hexadecimal digits follow a %"));
        bytes.extend(part[2..].bytes());
    }
    bytes
}
