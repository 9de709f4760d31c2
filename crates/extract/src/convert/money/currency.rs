//! The codes and signs of currencies.

/// ISO 4217, without those that are also everyday words in capitals, such as ALL, CUP and TOP.
const CODES: &str = "\
    AED AFN AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN \
    BZD CAD CDF CHF CLP CNY COP CRC CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS \
    GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF \
    KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN \
    MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD \
    SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TRY TTD TWD TZS UAH UGX USD \
    UYU UZS VES VND VUV WST XAF XCD XOF XPF YER ZAR ZMW";

/// Signs in lower case, each with the one currency that uses it.
#[rustfmt::skip]
const SIGNS: &[(&str, &str)] = &[
    ("€", "EUR"), ("euro", "EUR"), ("euros", "EUR"), ("eur", "EUR"), ("£", "GBP"), ("e£", "EGP"),
    ("us$", "USD"), ("us $", "USD"), ("u$s", "USD"), ("ca$", "CAD"), ("cdn$", "CAD"),
    ("a$", "AUD"), ("au$", "AUD"), ("au $", "AUD"), ("nz$", "NZD"), ("hk$", "HKD"), ("s$", "SGD"),
    ("nt$", "TWD"), ("mx$", "MXN"), ("r$", "BRL"), ("zł", "PLN"), ("kč", "CZK"), ("ft", "HUF"),
    ("лв", "BGN"), ("грн", "UAH"), ("₴", "UAH"), ("₽", "RUB"), ("₺", "TRY"), ("tl", "TRY"),
    ("₹", "INR"), ("₩", "KRW"), ("원", "KRW"), ("円", "JPY"), ("₫", "VND"), ("đ", "VND"),
    ("฿", "THB"), ("₪", "ILS"), ("₱", "PHP"), ("₦", "NGN"), ("₸", "KZT"), ("₼", "AZN"),
    ("₾", "GEL"), ("৳", "BDT"), ("rp", "IDR"), ("rm", "MYR"), ("kn", "HRK"), ("s/", "PEN"),
];

/// Signs that mark a price, but that several currencies share.
const SHARED_SIGNS: [&str; 13] =
    ["$", "＄", "¥", "￥", "元", "kr", "rs", "₨", "lei", "руб", "р", "fr", "ریال"];

/// A currency's sign or code in a text.
#[derive(Clone, Copy)]
pub(super) struct Sign {
    /// `None` if it is ambiguous.
    pub(super) code: Option<&'static str>,
    /// Whether it is written as that code.
    pub(super) is_code: bool,
}

impl Sign {
    /// The sign that follows a number, where `text` is all that does.
    pub(super) fn at_start(text: &str) -> Option<Self> {
        let text = text.trim_start_matches([' ', '\u{a0}', ',', '.', '-', '–', '—']);
        Self::longest(|length| {
            let (sign, rest) = text.split_at_checked(length)?;
            (!is_one_word(sign, rest)).then_some(sign)
        })
    }

    /// The sign that comes before a number, where `text` is all that does.
    pub(super) fn at_end(text: &str) -> Option<Self> {
        let text = text.trim_end_matches([' ', '\u{a0}', '.', '-', '−']);
        let find = |text: &str| {
            Self::longest(|length| {
                let (rest, sign) = text.split_at_checked(text.len().checked_sub(length)?)?;
                (!is_one_word(rest, sign)).then_some(sign)
            })
        };
        let before_sign = text.trim_end_matches([' ', '$', '¥', '£']);
        find(before_sign).filter(|sign| sign.is_code).or_else(|| find(text))
    }

    /// `take` gives that many bytes of the text, unless they are only a part of a word.
    fn longest<'a>(take: impl Fn(usize) -> Option<&'a str>) -> Option<Self> {
        const LONGEST: usize = 8;
        (1..=LONGEST).rev().filter_map(take).find_map(Self::named)
    }

    fn named(text: &str) -> Option<Self> {
        if text.len() == 3
            && text.bytes().all(|byte| byte.is_ascii_uppercase())
            && let Some(at) = CODES.find(text)
        {
            return Some(Self { code: CODES.get(at..at + 3), is_code: true });
        }
        let text = text.to_lowercase();
        let code = SIGNS.iter().find(|(sign, _)| *sign == text).map(|&(_, code)| code);
        (code.is_some() || SHARED_SIGNS.contains(&text.as_str()))
            .then_some(Self { code, is_code: false })
    }
}

/// Whether letters meet where the two texts do, in a script that has spaces between its words.
fn is_one_word(first: &str, second: &str) -> bool {
    let is_letter = |c: char| c.is_lowercase() || c.is_uppercase();
    first.ends_with(is_letter) && second.starts_with(is_letter)
}

pub(super) fn has_no_decimals(code: &str) -> bool {
    ["CLP", "ISK", "JPY", "KRW", "PYG", "UGX", "VND", "XAF", "XOF", "XPF"].contains(&code)
}

pub(super) fn has_three_decimals(code: &str) -> bool {
    ["BHD", "JOD", "KWD", "LYD", "OMR", "TND"].contains(&code)
}
