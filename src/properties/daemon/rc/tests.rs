use proptest::collection::vec;
use proptest::prelude::*;

use super::*;

const BOOTANIM: &str = "service bootanim /system/bin/bootanimation
    class core animation
    user graphics
    group graphics audio
    disabled
    oneshot
    ioprio rt 0
    task_profiles MaxPerformance
    writepid /dev/stune/top-app/tasks";

fn parse_with(accounts: &Accounts, text: &str) -> (Vec<Service>, Vec<Error>) {
    let mut parser = Parser::new(accounts);
    parser.parse(text);
    (parser.services, parser.warnings)
}

/// The services, and the lines that were warned of.
fn parse(text: &str) -> (Vec<Service>, Vec<usize>) {
    let (services, warnings) = parse_with(&Accounts::default(), text);
    (services, warnings.iter().map(|warning| warning.line.unwrap()).collect())
}

#[test]
fn androids_service_takes_its_accounts_where_the_system_has_them() {
    let group = "audio:x:29:pulse\ngraphics:x:990:".to_owned();
    let mut accounts = Accounts { passwd: "graphics:x:991:100::/:/bin/false".into(), group };
    let service = Service {
        name: "bootanim".into(),
        program: "/system/bin/bootanimation".into(),
        disabled: true,
        oneshot: true,
        user: Some(User { uid: 991, gid: 100 }),
        groups: vec![990, 29],
        writepid: vec!["/dev/stune/top-app/tasks".into()],
        ..Service::default()
    };
    assert_eq!(parse_with(&accounts, BOOTANIM), (vec![service.clone()], vec![]));

    accounts.passwd.clear();
    let (services, warnings) = parse_with(&accounts, BOOTANIM);
    assert_eq!(services, [Service { user: None, groups: vec![], ..service }]);
    assert!(warnings[0].to_string().starts_with("line 3: there is no user \"graphics\""));
}

#[test]
fn a_doubt_about_program_or_rights_leaves_the_service_out() {
    for (text, line) in [
        ("service a", 1),
        ("service a/b /bin/a", 1),
        ("service a /bin/a \"x y", 1),
        ("service a /bin/a\nuser nobdy", 2),
        ("service a /bin/a\nuser", 2),
        ("service a /bin/a\nuser 4294967295", 2),
        ("service a \\\n /bin/a\n\ngroup 5 nogrup", 4),
    ] {
        let (services, warned) = parse(&format!("{text}\noneshot\nservice b /bin/b"));
        let names: Vec<_> = services.iter().map(|service| service.name.as_str()).collect();
        assert_eq!((names, warned), (vec!["b"], vec![line]), "{text}");
    }
}

#[test]
fn other_bad_lines_are_reported_and_passed_over() {
    let text = "Title\nSERVICE a /bin/a x#y # comment\n seclabel u:r:a\n Oneshot\n\
                on boot\n disabled\nimport /b.rc\nservice a /bin/b";
    let (name, program, arguments) = ("a".into(), "/bin/a".into(), vec!["x#y".into()]);
    let service = Service { name, program, arguments, oneshot: true, ..Service::default() };
    assert_eq!(parse(text), (vec![service], vec![1, 3, 5, 7, 8]));
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn any_arguments_survive_quoting(
        arguments in vec("[a-z é#$;\"\\\\\n\t]{0,8}", 0..6),
        gap in "( |\t| \\\\\n *){1,3}",
    ) {
        let quoted: String = arguments.iter().map(|word| format!("{gap}{word:?}")).collect();
        let (services, warned) = parse(&format!("service a /bin/a{quoted}\noneshot"));
        prop_assert!(warned.is_empty() && services[0].oneshot);
        prop_assert_eq!(&services[0].arguments, &arguments);
    }

    #[test]
    fn any_text_yields_distinct_services_and_warnings_on_its_own_lines(
        text in "(\nservice |\non |\nuser |\ngroup |\noneshot|[ab0] |[\n \"#\\\\]|\\PC){0,60}",
    ) {
        let (services, warned) = parse(&text);
        for (index, service) in services.iter().enumerate() {
            prop_assert!(services[..index].iter().all(|other| other.name != service.name));
        }
        prop_assert!(warned.iter().all(|line| (1..=text.lines().count()).contains(line)));
    }
}
