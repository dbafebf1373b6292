use crate::decode;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_way_to_save_a_text_reads_the_same() {
    for bytes in [
        b"Zo\xc3\xab\nb\n".to_vec(),
        b"\xef\xbb\xbfZo\xc3\xab\r\n\xef\xbb\xbfb\r\n\x1a".to_vec(),
        b"Zo\xc3\xab\rb\r".to_vec(),
        utf16("\u{feff}Zoë\r\nb\r\n", u16::to_le_bytes),
        utf16("\u{feff}Zoë\nb\n", u16::to_be_bytes),
        utf16("Zoë\nb\n", u16::to_le_bytes),
        utf16("Zoë\nb\n", u16::to_be_bytes),
    ] {
        let decoded = decode(&bytes).unwrap();
        assert_eq!(
            (decoded.text.as_str(), decoded.warnings.len()),
            ("Zoë\nb\n", 0)
        );
    }
}

#[test]
fn a_declared_code_page_is_obeyed_and_a_guessed_one_is_told() {
    for bytes in [
        &b"<?xml version='1.0' encoding='windows-1251'?>\xc6"[..],
        b"# coding: cp1251\n\xc6",
    ] {
        let decoded = decode(bytes).unwrap();
        assert!(decoded.text.ends_with('Ж') && decoded.warnings.is_empty());
    }
    let guessed = decode(b"a\r\nZo\xeb \x80").unwrap();
    assert_eq!(guessed.text, "a\nZoë €");
    assert_eq!(
        guessed.warnings[0].to_string(),
        "2:3: the file is not UTF-8, and was read as Windows-1252; check its accented names"
    );
}

#[test]
fn what_would_need_a_guess_is_refused() {
    const UNCLEAR: &str = "line 2: this line is not UTF-8, and the file's encoding is unclear; save it as UTF-8, or declare its code page in a first line such as `# coding: windows-1251`";
    for (bytes, error) in [
        (&b"Zo\xc3\xab\nZo\xeb"[..], UNCLEAR),
        (b"a\n\xc8\xe2\xe0\xed", UNCLEAR),
        (
            b"\xff\xfea\0\n\0b",
            "line 2: this is not valid UTF-16LE; the file is damaged or cut short",
        ),
        (
            b"PK\x03\x04",
            "line 1: this is a workbook or a zip archive; save it as UTF-8 text or CSV",
        ),
        (
            b"ab\n\0\0",
            "line 2: this is not text: it holds a zero byte",
        ),
        (
            b"# coding: nope\n\xeb",
            "line 1: the declared encoding `nope` is unknown; save the file as UTF-8",
        ),
    ] {
        assert_eq!(decode(bytes).unwrap_err().to_string(), error);
    }
}
