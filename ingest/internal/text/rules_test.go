package text

import (
	"strings"
	"testing"
	"unicode/utf8"
)

// rules has, for each kind of word, some texts and the words that they give.
var rules = map[string]map[string]string{
	"terms": {
		"Ported from C++17 and g++ to C#, then (F#) on .NET; ASP.NET or Node.js.": "ported c++ g++ c# f# .net asp.net node.js",
		"P&G's M&A, Q&amp;A at AT&T; salt&pepper":                                 "p&g m&a q&a at&t salt pepper",
		"4G/5G, 8K and 1080p with 2FA: 3D-printed":                                "4g 5g 8k 1080p 2fa 3d printed",
		"wi-fi sci-fi X-ray e-mail USB-C long-term in-law":                        "wi-fi sci-fi x-ray e-mail usb-c long term law",
		"COVID-19-related covid-19 F-16s H-1B GPT-3.5 CVE-2021-44228 B737-800":    "covid-19 related covid-19 f-16 h-1b gpt-3.5 cve-2021-44228 b737",
		"“C++” 使用C++开发5G网络 Wi-Fiを ５Ｇ 5G에서":                                        "c++ c++ 开发 5g 网络 wi-fi 5g 5g",
	},
	"more terms": {
		"I/O, A/B tests in C/C++ and/or H.264":          "i/o a/b tests c++ h.264",
		"TNF-α and IL-1β, omega-3 Omega-3":              "tnf-α il-1β omega-3 omega-3",
		"1Password 23andMe 401k S&P500 in 5days":        "1password 23andme 401k s&p",
		"Wi\u2011Fi COVID\u201019 long\u2011term ＠desk": "wi-fi covid-19 long term",
	},
	"not terms": {
		"the 2nd at 9am, 5kg for $5k or £3k, 2.5G": "",
		"mid-2020 Under-21 31-May-24 worker-17":    "mid worker",
		"two-and-a-half Bric-a-brac Mar-a-Lago":    "half bric brac mar lago",
		"link 3c:5a:7f:1b up, key 12ab-e500-77":    "link key",
	},
	"handles": {
		"@night_owl99: storm (@city.desk) warning,@josé_m hits @ noon": "storm warning hits noon",
	},
	"spelling": {
		"Größe GRÖẞE daß muß":    "größe größe",
		"ΚΌΣΜΟΣ κόσμος σεισμός,": "κόσμος κόσμος σεισμός",
	},
	"Turkish": {
		"IRMAK Irmak ırmak KIRMIZI kırmızı ILIK": "ırmak ırmak ırmak kırmızı kırmızı ılık",
		"İzmir'de İZMİR’İN ve Ankara'ya bir":     "izmir izmir ankara",
		"Intel ve IBM için COVID NVIDIA O'Brien": "intel ibm covid nvidia o'brien",
		"The talks of Erdoğan with the TAXIS":    "talks erdoğan taxis",
		"Bursa'da hava serin, Konya'ya kar":      "bursa hava serin konya kar",
		"SINIR KAPISI AÇILDI":                    "sınır kapısı açıldı",
	},
	"Korean": {
		"원숭이 사회주의 정치가 제주도 지하도로 소아과 시골마을 알로에": "원숭이 사회주의 정치가 제주도 지하도로 소아과 시골마을 알로에",
		"원숭이를 원숭이는 제주도에서 병원을 병원은 학생들이":       "원숭이 원숭이 제주도 병원 병원 학생들",
	},
	"Japanese": {
		"馬 牛 羊、米 (麦) 3月 第5":                                    "馬 牛 羊 米 麦",
		"The dish is known as soba (そば) in the north of Japan": "dish known soba north japan",
		"りんごとみかんを買いました。車と雨の話":                                  "りんご みかん 車 雨 話",
		"子どもはお茶を飲むことがある。それは３円です":                               "子ども お茶",
		"新幹線でパンを食べた":                                           "新幹 幹線 パン",
	},
}

func TestRules(t *testing.T) {
	tokeniser := New(nil, nil)
	for kind, texts := range rules {
		for text, want := range texts {
			for _, padding := range []string{"", strings.Repeat(" ", windowBytes+1)} {
				if got := split(tokeniser, text+padding); got != want {
					t.Errorf("%s: %q\n got %q\nwant %q", kind, text, got, want)
				}
			}
		}
	}
}

var (
	droppedPhrases = []string{"kind regards", "out of office", "follow-up", "有限公司", "Fußball", "λόγος"}
	keptWords      = []string{"IT", "go", "R", "tcp/ip", "1984", "@helpdesk", "Machine Learning", "shop.com", "고양이", "猫", "c"}
	named          = map[string]string{
		"A kind note. KIND  Regards, mankind regards":        "kind note mankind regards",
		"out-of-office reply: office follow up, follow":      "reply office follow",
		"北京有限公司 公司 FUSSBALL fußball ΛΌΓΟΣ":                   "北京 公司",
		"IT says it can go to R, not r or R&D; gopher":       "it go r r&d gopher",
		"TCP/IP in 1984 (19845) by @helpdesk, @other":        "tcp/ip 1984 @helpdesk",
		"machine-learning machine at shop.com. go.dev/go go": "machine learning machine shop.com go",
		"고양이가 我的猫 C and C++ http://x.org/c":                  "고양이 猫 c c++",
	}
)

func TestWordsToKeepAndPhrasesToDrop(t *testing.T) {
	tokeniser := New(droppedPhrases, keptWords)
	for text, want := range named {
		if got := split(tokeniser, text); got != want {
			t.Errorf("%q\n got %q\nwant %q", text, got, want)
		}
	}
}

func FuzzNamedWords(f *testing.F) {
	for text := range named {
		f.Add(text)
	}
	for _, texts := range rules {
		for text := range texts {
			f.Add(text)
		}
	}
	plain, tokeniser := New(nil, nil), New(droppedPhrases, keptWords)
	analyser() // Loading it must not count as the time of one input.
	f.Fuzz(func(t *testing.T, text string) {
		for _, tokeniser := range []*Tokeniser{plain, tokeniser} {
			got := split(tokeniser, text)
			if again := split(tokeniser, text+strings.Repeat(" ", 20)); again != got || !utf8.ValidString(got) {
				t.Errorf("%q gives %q, and then %q", text, got, again)
			}
		}
	})
}
