package times

import (
	"bytes"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// wordKind is the part that a word plays in a date.
type wordKind uint8

const (
	unknownWord wordKind = iota
	monthWord
	fillerWord // It is a weekday, an ordinal's ending, or a word such as "at".
	amWord
	pmWord
	utcWord
)

type meaning struct {
	kind  wordKind
	month int
}

// monthNames has a line for each month, in English, German, French, Spanish,
// Italian, Portuguese, Dutch and Russian.
var monthNames = [...]string{
	"jan january januar jänner janv janvier ene enero gen gennaio janeiro januari янв января январь",
	"feb february februar févr fév février febrero febbraio fev fevereiro februari фев февр февраля февраль",
	"mar march mär märz mrz mars marzo março mrt maart мар марта март",
	"apr april avr avril abr abril aprile апр апреля апрель",
	"may mai mayo mag maggio maio mei мая май",
	"jun june juni juin junio giu giugno junho июн июня июнь",
	"jul july juli juil juillet julio lug luglio julho июл июля июль",
	"aug august août ago agosto augustus авг августа август",
	"sep sept september septembre septiembre set settembre setembro сен сент сентября сентябрь",
	"oct october okt oktober octobre octubre ott ottobre out outubro окт октября октябрь",
	"nov november novembre noviembre novembro ноя нояб ноября ноябрь",
	"dec december dez dezember déc décembre dic diciembre dicembre dezembro дек декабря декабрь",
}

const fillers = `mon monday tue tues tuesday wed wednesday thu thur thurs thursday fri friday sat saturday sun sunday
	mo di mi do fr sa so montag dienstag mittwoch donnerstag freitag samstag sonntag
	lun mer jeu ven sam dim lundi mardi mercredi jeudi vendredi samedi dimanche
	mié jue vie sáb dom lunes martes miércoles jueves viernes sábado domingo
	gio sab lunedì martedì mercoledì giovedì venerdì sabato domenica segunda terça quarta quinta sexta feira
	maandag dinsdag woensdag donderdag vrijdag zaterdag zondag
	st nd rd th er at of the um uhr à às de del alle om г года в`

var words = func() map[string]meaning {
	all := map[string]meaning{}
	add := func(list string, m meaning) {
		for word := range strings.FieldsSeq(list) {
			all[word] = m
		}
	}
	for i, names := range monthNames {
		add(names, meaning{monthWord, i + 1})
	}
	add(fillers, meaning{kind: fillerWord})
	add("am", meaning{kind: amWord})
	add("pm", meaning{kind: pmWord})
	add("z ut utc gmt", meaning{kind: utcWord})
	return all
}()

// lookUp returns what a word means, in any letter case.
func lookUp(word []byte) meaning {
	if !isASCII(word) {
		return words[string(bytes.ToLower(word))]
	}
	var buffer [MaxBytes]byte
	lower := buffer[:copy(buffer[:], word)]
	for i := range lower {
		lower[i] |= 0x20
	}
	return words[string(lower)]
}

func isASCII(b []byte) bool {
	for _, c := range b {
		if c >= 0x80 {
			return false
		}
	}
	return true
}

// respelling turns the markers of Chinese, Japanese and Korean dates into
// punctuation, and drops their weekdays and the marks of text direction.
var respelling = func() *strings.Replacer {
	var pairs []string
	for _, name := range "月火水木金土日一二三四五六天월화수목금토일" {
		for _, form := range []string{"(_)", "_曜日", "星期_", "周_", "_요일"} {
			pairs = append(pairs, strings.Replace(form, "_", string(name), 1), " ")
		}
	}
	return strings.NewReplacer(append(pairs,
		"年", "/", "년", "/", "月", "/", "월", "/", "日", " ", "일", " ", "号", " ",
		"時", ":", "时", ":", "点", ":", "시 ", ":", "시", ":", "分", ":", "분 ", ":", "분", ":", "秒", " ", "초", " ",
		"午前", " am ", "上午", " am ", "오전", " am ", "午後", " pm ", "下午", " pm ", "오후", " pm ",
		"\u2212", "-", "\u2013", "-", "\u2010", "-", "\u200e", "", "\u200f", "",
	)...)
}()

// respell returns a value with ordinary digits, spaces and punctuation. It also
// reports whether a marker shows that the year comes first.
func respell(value []byte) (_ []byte, yearFirst bool) {
	text := norm.NFKC.String(string(value))
	return []byte(respelling.Replace(text)), strings.ContainsAny(text, "年년")
}
