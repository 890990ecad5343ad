//! The flags for programs that drive npleap.

use npleap_tables::read_parquet;

use crate::support::{Folder, parse, text};

#[test]
fn tagged_messages_are_those_of_the_terminal_one_to_a_line() {
    let folder = Folder::new();
    let (_, messages) = folder.both("run small.toml --tagged");
    let lines: Vec<_> = messages
        .lines()
        .map(|it| it.split_once('\t').unwrap())
        .collect();
    assert_eq!(
        (lines[0].0, lines[lines.len() - 1]),
        ("started", ("exit", "0"))
    );
    assert!(lines.contains(&("progress", "0\t16")) && lines.contains(&("progress", "16\t16")));

    folder.edit("small.toml", "replicates = 8", "seed = 2");
    let [plain, tagged] =
        ["", "--tagged"].map(|flag| text(&folder.output(&format!("run small.toml {flag}")).stderr));
    let error = plain.trim_end().strip_prefix("error: ").unwrap();
    assert!(error.contains('\n'));
    assert!(tagged.ends_with(&format!("error\t{}\nexit\t1\n", error.replace('\n', "\\n"))));
}

#[test]
fn tables_have_the_rows_of_the_csv_files_and_estimates_those_that_are_stored() {
    let folder = Folder::new();
    folder.sh("mkdir elsewhere; mv small.toml elsewhere");
    folder.fails("check elsewhere/small.toml", &["not a file"]);
    folder.ok("run elsewhere/small.toml --config-folder . --out run --tables tables");
    let table = |name: &str| {
        text(
            &read_parquet(&folder.bytes(&format!("tables/{name}.parquet")))
                .unwrap()
                .to_csv(),
        )
    };
    assert_eq!(table("summary"), folder.read("run/summary.csv"));

    let mut stored = folder.estimates("run");
    assert!(parse(&folder.ok("estimates run")) == stored);
    folder.ok("estimates run --method km --method bnp --scenario drift=0.5 --tables tables");
    stored.retain(|row| row.text("method") != "np-leap" && row.text("scenario") == "drift=0.5");
    assert!(!stored.is_empty() && parse(&table("estimates")) == stored);
    folder.fails("estimates run --method bmp", &["no method `bmp`", "`bnp`"]);
}
